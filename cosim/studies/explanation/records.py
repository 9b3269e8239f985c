"""A run's tables as an explanation reads them: only the rows it needs, with times as ticks."""

from collections.abc import Iterable
from datetime import timedelta
from functools import cache

import pandas as pd

from cosim.results.folder import Condition, RunFolder


class Records:
    """Every time that it gives is in milliseconds since the start."""

    def __init__(self, run: RunFolder) -> None:
        self.run, self.clock = run, run.clock
        self._finder = cache(run.finder)

    def table(self, name: str, *where: Condition) -> pd.DataFrame:
        return self._timed(self.run.table(name, *where))

    def between(self, name: str, column: str, first_ms: int, last_ms: int) -> pd.DataFrame:
        """The rows whose time in that column is from the first to the last."""
        first, last = (self.clock.start + timedelta(milliseconds=ms) for ms in (first_ms, last_ms))
        return self.table(name, (column, ">=", first), (column, "<=", last))

    def rows_with(self, name: str, column: str, ids: Iterable[int]) -> pd.DataFrame:
        return self._timed(self._finder(name, column)(ids))

    def calls(self, where: Condition) -> pd.DataFrame:
        """Rows of `dispatch`, without any that a run which failed had yet to post."""
        calls = self.table("dispatch", where)
        posted = self.rows_with("messages", "id", calls["message_id"])["id"]
        return calls[calls["message_id"].isin(posted)]

    def when(self, time_ms: int) -> str:
        local = self.clock.local(time_ms)
        return f"{local:%H:%M:%S}".removesuffix(":00") + f" on {local.day} {local:%B}"

    def _timed(self, rows: pd.DataFrame) -> pd.DataFrame:
        times = rows.select_dtypes("datetimetz")
        return rows.assign(**{c: times[c].astype("int64") - self.clock.epoch_ms for c in times})
