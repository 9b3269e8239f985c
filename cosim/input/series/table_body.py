"""What the layouts of a series share: the rows between header and footer, and their dates."""

import re
from collections.abc import Sequence

from cosim.input.series.cells import is_slot, mostly
from cosim.input.tables import times
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import Stated, names_unit, names_zone
from cosim.input.tables.table_file import Table

NUMBER = r"^[-+\x{2212}]?[\d.,\s\pZ']*\d[.,]?([eE][-+]?\d+)?$"
TIME_WORDS = re.compile(
    r"time|date|day|start|end|from|period|interval|utc|gmt|epoch|unix|when|^(sp|hh|ts|dtm)$"
)
_ID_NAME = re.compile(r"(lcl|meter|home|house|household|site|customer|asset)?(id)?|.*mpan.*")
TOTALS = re.compile(r"(?i)\W*(grand |daily |day )?(total|sum|average|mean|max|min|peak|count)")


def dated_cells(cells: list[str], names: list[str]) -> list[int]:
    """Which cells hold dates, of which some kinds need a heading that says so."""
    named = {n for n, name in enumerate(names) if TIME_WORDS.search(folded(name))}
    dated = [n for n, cell in enumerate(cells) if times.is_moment(cell, n in named)]
    return dated + [n for n in named if n < len(cells) and times.is_unix(cells[n], names[n])]


def body_of(table: Table, header: list[str], first: int, dated: Sequence[int] = ()) -> list[Column]:
    """Without the footer, whose rows have no date where those above do and start with a word."""

    def is_footer(cells: list[str]) -> bool:
        text = next(filter(None, cells), "")
        is_total = TOTALS.match(text) or re.match(r"(?i)\d[\d,]* (rows|records|readings)", text)
        # A row that starts with an id, a zone or a unit starts with a word too.
        if len(cells) >= max(len(list(filter(None, header))), max(dated, default=0) + 1):
            if set(dated) & set(dated_cells(cells, header)):
                return False
            if names_zone(header[0]) or names_unit(header[0]) or any(dated):
                text = cells[dated[0]] if dated else "".join(cells[1:])
        if is_total:
            return True
        return not (text[:1].isdigit() or is_slot(text) or times.is_moment(text))

    return table.columns(header, first, is_footer)


def left_out(columns: list[Column], *used: Column | None) -> list[Column]:
    taken = set(map(id, used))
    return [column for column in columns if id(column) not in taken]


def is_id(column: Column) -> bool:
    """A column called "home" or "meter" may as well hold readings."""
    name = folded(column.name)
    sure = name.endswith("id") or "mpan" in name or not mostly(column, NUMBER)
    return bool(_ID_NAME.fullmatch(name)) and sure and not re.search(r"\d|kw", name)


def stated_in(table: Table, header: int, columns: list[Column]) -> tuple[Stated, list[Column]]:
    """With the columns that hold data. A row of totals states nothing."""
    footers = table.footers(int(columns[0].lines[-1]))
    footers = footers[~footers.matches(f"^{TOTALS.pattern}")]
    return Stated.among(columns, table.titles(header), footers)
