"""Tables as CSV files."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from cosim.core.errors import FORCE, InputError, Problem
from cosim.core.files import replacing
from cosim.results.folder import RunFolder
from cosim.results.tables import TABLES
from cosim.results.tables.columns import MAY_BE_EMPTY


def export_run(run: RunFolder, folder: Path, force: bool) -> list[Path]:
    def table(name: str) -> pd.DataFrame:
        if name in TABLES:
            return run.table(name)
        figures = {"finished": run.finished, **run.summary}
        return pd.Series(figures, dtype=object).rename_axis("figure").reset_index(name="value")

    return export_tables(folder, ("summary", *TABLES), table, force)


def export_tables(
    folder: Path, names: Iterable[str], table: Callable[[str], pd.DataFrame], force: bool
) -> list[Path]:
    paths = {name: folder / f"{name}.csv" for name in names}
    if not force and (taken := next((path for path in paths.values() if path.exists()), None)):
        raise InputError(
            Problem(f"exists. Choose another folder, or add {FORCE}.", place=str(taken))
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, path in paths.items():
            with replacing(path) as draft:
                for_spreadsheets(table(name)).to_csv(draft, index=False)
    except OSError as error:
        message = f"cannot be written ({error.strerror}). Choose another folder."
        raise InputError(Problem(message, place=str(folder))) from None
    return list(paths.values())


def for_spreadsheets(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy()
    for name, column in frame.items():
        if pd.api.types.infer_dtype(column) == "string":
            # A spreadsheet would take a name such as "=1+1" for a formula.
            is_formula = column.str.match(r"\s*[=+\-@]|[\t\r]", na=False)
            frame[name] = column.mask(is_formula, "'" + column)
        elif isinstance(column.dtype, pd.DatetimeTZDtype):
            frame[name] = column.dt.tz_localize(None).to_numpy("datetime64[ms]").astype(str) + "Z"
        elif name in MAY_BE_EMPTY:
            frame[name] = column.astype("Int64")
    return frame
