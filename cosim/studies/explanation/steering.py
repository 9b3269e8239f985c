"""What set-points, voltage orders and the DSO's estimate had to do with a broken limit."""

from collections.abc import Iterator

from cosim.core.words import counted
from cosim.studies.explanation.records import Records
from cosim.studies.explanation.timeline import lapse

KINDS = ("telemetry:live", "telemetry:der", "telemetry:picture", "dispatch:bands", "setpoint")
ORDERS = ("setpoint:dso", "setpoint:taps")


class Steering:
    """For the steps from `start_ms` to `last_ms`, with the limit kept again at `end_ms`."""

    def __init__(self, records: Records, start_ms: int, last_ms: int, end_ms: int) -> None:
        self._records = records
        self._start_ms, self._last_ms, self._end_ms = start_ms, last_ms, end_ms
        self._sent = records.table(
            "messages", ("kind", "in", [*ORDERS, "setpoint"]), ("sent_ms", "<", end_ms)
        )
        is_order = self._sent["kind"].isin(ORDERS) & (self._sent["sent_ms"] >= start_ms)
        self.orders = self._sent[is_order].sort_values(["delivered_ms", "sent_ms"])
        """The DSO's, in order of arrival."""

    @property
    def blames_derms(self) -> bool:
        steps = self._records.between("tracking", "time", self._start_ms, self._last_ms)
        return bool(steps["breaks_limit"].any())

    def reaction(self, is_voltage: bool) -> Iterator[str]:
        made = self._records.between("estimates", "time", self._start_ms + 1, self._end_ms)
        if len(made):
            shows = made["believes_violation"] if is_voltage else made["max_loading_percent"] > 100
            if shows.any():
                since_ms = made.loc[shows, "time"].iat[0] - self._start_ms
                yield f"Its estimate showed it after {lapse(since_ms)}."
            else:
                yield "Its estimate never showed it."
            if not made["sees_enough"].all():
                yield "For some of that time it could not see enough."
        if len(self.orders):
            arrived = self.orders["delivered_ms"].dropna()
            first = (
                f", the first after {lapse(arrived.iat[0] - self._start_ms)}"
                if len(arrived)
                else ""
            )
            sent = counted(len(self.orders), "voltage order")
            yield f"It sent {sent}, and {len(arrived):,} arrived{first}."

    def ending(self) -> str:
        """Empty unless a set-point that differed from the last arrived just before the end."""
        arrived = self._sent[self._sent["delivered_ms"].between(self._last_ms + 1, self._end_ms)]
        changed = self._records.rows_with("set_points", "message_id", arrived["id"])
        senders = " and ".join(f"the {name.upper()}" for name in changed["sender"].unique())
        return f"It ended as new set-points from {senders} took effect." if senders else ""
