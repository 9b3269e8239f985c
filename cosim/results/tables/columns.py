"""What a table is made of, and the columns that several have."""

from typing import NamedTuple

import pyarrow as pa

TIME, TEXT, WHOLE, REAL, FLAG = (
    pa.timestamp("ms", "UTC"),
    pa.string(),
    pa.int64(),
    pa.float64(),
    pa.bool_(),
)
MAY_BE_EMPTY = ("cause_id", "delivered_ms", "lot")
"""Models write -1 where these have no value."""


class Table(NamedTuple):
    meaning: str
    columns: dict[str, tuple[pa.DataType, str]]
    """Several names, apart by spaces, may share an entry."""

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(
            [(n, kind) for names, (kind, _) in self.columns.items() for n in names.split()]
        )


HOLDS = {"time": (TIME, "The values hold from then to the next row.")}
BUS = {"bus": (WHOLE, "The index in the pandapower net.")}
CUSTOMER = {
    "population": (TEXT, "As in `demand`."),
    "number": (WHOLE, "As in node names, such as `site:3`."),
}
HALF_HOUR = {"time": (TIME, "The start of the half hour.")}
