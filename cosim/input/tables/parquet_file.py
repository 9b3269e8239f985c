"""Reads a Parquet file as the rows of text that a tab-separated file would have."""

import re
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.core.errors import InputError, Problem
from cosim.core.limits import SHEET_CELLS
from cosim.input.tables.column import Column
from cosim.input.tables.csv_file import check_size, harmless

_BATCH_CELLS = 2_000_000


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def parquet_rows(data: bytes, place: str) -> Column:
    """The header is line 1."""
    try:
        texts = harmless(pa.concat_arrays(_lines(data, place)))
    except (pa.ArrowException, OSError, ValueError):
        _refuse(place, "is a damaged or unfinished Parquet file. Export it again.")
    rows = Column(texts, np.arange(1, len(texts) + 1), place, form="Parquet")
    return rows[rows.matches(r"\S")]


def _lines(data: bytes, place: str) -> list[Any]:
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(n) for n in range(about.num_row_groups)]
    if max(about.num_rows, sum(g.num_rows for g in groups)) * about.num_columns > SHEET_CELLS:
        _refuse(place, f"has more than {SHEET_CELLS:,} cells, which is the limit. Split it.")
    check_size(sum(group.total_byte_size for group in groups), place)
    schema = about.schema.to_arrow_schema()
    for field in schema:
        kind = getattr(field.type, "storage_type", field.type)
        if kind != field.type or pa.types.is_nested(kind) or pa.types.is_fixed_size_binary(kind):
            name = _quoted(harmless(pa.array([field.name])))[0]
            _refuse(
                place, f'has no plain numbers, times or text under "{name}". Convert or drop it.'
            )
    # Pandas saves the row numbers of a table that was filtered.
    names = [
        field.name
        for field in schema
        if not (
            re.fullmatch(r"__index_level_\d+__", field.name) and pa.types.is_integer(field.type)
        )
    ]
    # Text stays in its dictionary until its size is known, as one long cell may fill every row.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names)
    lines, size = [pa.array(["\t".join(_quoted(pa.array(names, "string")).to_pylist())])], 0
    for batch in file.iter_batches(_BATCH_CELLS // max(len(names), 1) + 1, columns=names):
        batch.validate(full=True)
        coded = [c if pa.types.is_dictionary(c.type) else None for c in batch.columns]
        lengths = (pc.binary_length(_text(c.dictionary)).take(c.indices) for c in coded if c)
        check_size(size + sum(pc.sum(each).as_py() or 0 for each in lengths), place)
        cells = [pc.fill_null(_text(column), "") for column in batch.columns]
        lines.append(pc.binary_join_element_wise(*cells, "\t"))
        check_size(size := size + lines[-1].nbytes, place)
    return lines


def _text(cells: Any) -> Any:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _text(cells.dictionary).take(cells.indices)
    if pa.types.is_timestamp(kind):
        plain = cells.cast(pa.timestamp("ms"), safe=False).cast("string")
        return pc.binary_join_element_wise(plain, "Z" if kind.tz else "", "")
    if pa.types.is_duration(kind):
        return _text(
            cells.cast(pa.duration("s"), safe=False).cast("int64").cast("int32").cast("time32[s]")
        )
    if pa.types.is_floating(kind):
        # Beside a blank, pandas saves an MPAN as a float, which would be written with an exponent.
        values = cells.to_numpy(zero_copy_only=False).astype(np.float64)
        values = values[~np.isnan(values)]
        if (abs(values) < 2**53).all() and (values % 1 == 0).all():
            cells = pc.if_else(pc.is_nan(cells), None, cells).cast("int64", safe=False)
    is_plain = pa.types.is_floating(kind) or pa.types.is_integer(kind)
    return cells.cast("string") if is_plain else _quoted(cells.cast("string"))


def _quoted(texts: Any) -> Any:
    texts = pc.replace_substring(pc.replace_substring_regex(texts, r"[\s\x00]+", " "), '"', '""')
    return pc.replace_substring_regex(texts, r'^.*".*$', r'"\0"')


def _refuse(place: str, fault: str) -> NoReturn:
    raise InputError(Problem(fault, place=place)) from None
