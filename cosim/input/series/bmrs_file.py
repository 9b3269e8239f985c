"""Unwraps Elexon's files of frequency, which have HDR and FTR lines in place of a header."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from cosim.input.tables.column import Column

_HEADER = ("Record", "Time (UTC)", "Frequency (Hz)")


def unwrapped(lines: Column) -> Column:
    """With a header, once the counts in the FTR lines are checked. Other files stay as they are."""
    top = "\n".join(lines.texts[:20].to_pylist())
    if not re.search(r"(?ims)^\W*HDR\W+\w.*^\W*(FREQ\W+\d|FTR\W+0)", top):
        return lines
    lines = lines[np.logical_or.accumulate(lines.matches(r"^\W*(HDR|FREQ|FTR)\W+\w"))]
    head, foot = lines.matches(r"^\W*HDR\b"), lines.matches(r"^\W*FTR\b")
    rows, again = lines[~head & ~foot], "Download the file again."
    if foot.sum() < head.sum():
        lines.refuse_row(-1, f"is not followed by an FTR line, so the file is cut short. {again}")
    rows.refuse(~rows.matches(r"^\W*FREQ\b"), "is not a FREQ row. Give a file of system frequency.")
    stated = lines[foot].convert(lambda text: int([*re.findall(r"\d{1,12}", text), 0][0])).sum()
    if stated != len(rows.lines):
        fault = f"does not match the {len(rows.lines):,} rows in the file. {again}"
        lines[foot].refuse_row(-1, fault)
    delimiter = next((c for c in "".join(rows.texts[:1].to_pylist()) if c in ",;\t|"), ",")
    texts = pa.concat_arrays([pa.array([delimiter.join(_HEADER)]), rows.texts])
    return replace(rows, texts=texts, lines=np.append(lines.lines[0], rows.lines))
