"""Streams tables to Parquet files."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cosim.results.tables import TABLES
from cosim.results.tables.columns import MAY_BE_EMPTY, REAL, TEXT, TIME

_MOST_ROWS, _MOST_PARTS = 30_000, 2_000
_SOUGHT_BY = ["time", "start", "starts", "sent_ms", "offered_ms"]


class ParquetRecorder:
    """`epoch_ms` is the start of the run. Every table exists, if only empty, once it is closed."""

    def __init__(self, folder: Path, epoch_ms: int) -> None:
        self._files = {
            name: _File(folder / f"{name}.parquet", t.schema, epoch_ms)
            for name, t in TABLES.items()
        }

    def add(self, table: str, /, **columns: object) -> None:
        self._files[table].add(columns)

    def close(self) -> None:
        """One that cannot be written does not keep the others from being closed."""
        with ExitStack() as closing:
            for file in self._files.values():
                closing.callback(file.writer.close)
                closing.callback(file.flush)
        pa.default_memory_pool().release_unused()


class NoRecorder:
    """For a run of which only the summary is wanted."""

    def add(self, table: str, /, **columns: object) -> None:
        pass


class TableKeeper:
    """Keeps the rows of one small table, and no others."""

    def __init__(self, table: str) -> None:
        self._table = table
        self.rows: list[dict[str, Any]] = []

    def add(self, table: str, /, **columns: Any) -> None:
        if table == self._table:
            cells = (c.tolist() for c in np.broadcast_arrays(*map(np.atleast_1d, columns.values())))
            self.rows += (dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True))


class _File:
    def __init__(self, path: Path, schema: pa.Schema, epoch_ms: int) -> None:
        repeating = [field.name for field in schema if field.type != REAL]
        self.writer = pq.ParquetWriter(
            path, schema, use_dictionary=repeating, write_statistics=_SOUGHT_BY
        )
        self._schema, self._epoch_ms = schema, epoch_ms
        self._parts: list[dict[str, Any]] = []
        self._lengths: list[int] = []
        self._rows = 0

    def add(self, columns: dict[str, Any]) -> None:
        length = 1
        for column in columns.values():
            if isinstance(column, np.ndarray):
                length = len(column)
                break
        if length:
            self._parts.append(columns)
            self._lengths.append(length)
            self._rows += length
        if self._rows > _MOST_ROWS or len(self._parts) > _MOST_PARTS:
            self.flush()

    def flush(self) -> None:
        if self._parts:
            columns = [self._column(field.name, field.type) for field in self._schema]
            self._parts, self._lengths, self._rows = [], [], 0
            self.writer.write_table(pa.table(columns, schema=self._schema))

    def _column(self, name: str, kind: pa.DataType) -> pa.Array:
        parts = [part[name] for part in self._parts]
        dtype = object if kind == TEXT else None
        if any(isinstance(part, np.ndarray) for part in parts):
            pieces = zip(parts, self._lengths, strict=True)
            values = np.concatenate(
                [p if isinstance(p, np.ndarray) else np.full(n, p, dtype) for p, n in pieces],
                dtype=dtype,
            )
        else:
            values = np.repeat(np.array(parts, dtype), self._lengths)
        if kind == TIME:
            values = values + self._epoch_ms
        return pa.array(values, kind, mask=values < 0 if name in MAY_BE_EMPTY else None)
