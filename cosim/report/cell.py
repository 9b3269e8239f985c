"""A result in brief, as text or as a notebook's cell."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from cosim.core.words import paragraph, table

Rows = Sequence[Sequence[str]]
"""The first is the header."""
_MOST_ROWS = 30


class Brief(NamedTuple):
    finding: str
    tables: Sequence[Rows]
    notes: Sequence[str]

    def text(self) -> str:
        tables = (table(_cut(rows), left=len(rows[0])) for rows in self.tables)
        notes = "".join(paragraph(f"Note: {note}") for note in self.notes)
        return "\n".join(filter(None, (paragraph(self.finding), *tables, notes))).rstrip()

    def html(self) -> str:
        parts = [f"<p><strong>{escape(self.finding)}</strong></p>"]
        for header, *rows in (_cut(rows) for rows in self.tables if len(rows) > 1):
            body = "".join(_row("td", row) for row in rows)
            parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
        parts += (f"<p><small>Note: {escape(note)}</small></p>" for note in self.notes)
        # Jupyter would take what lies between two dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Shown:
    """Prints as its `_brief`, and shows that as the last line of a cell."""

    def _brief(self) -> Brief:
        raise NotImplementedError

    @property
    def finding(self) -> str:
        """What was found, in a sentence or two."""
        return self._brief().finding

    def __str__(self) -> str:
        return self._brief().text()

    def _repr_html_(self) -> str:
        return self._brief().html()


def _cut(rows: Rows) -> Rows:
    if (more := len(rows) - 1 - _MOST_ROWS) <= 0:
        return rows
    return [*rows[: _MOST_ROWS + 1], [f"and {more:,} more", *[""] * (len(rows[0]) - 1)]]


def _row(tag: str, cells: Sequence[str]) -> str:
    tagged = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(tagged)}</tr>"
