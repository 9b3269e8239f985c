"""Tells the kinds of network file apart by their content, without importing pandapower."""

import re
from enum import StrEnum
from pathlib import Path

from cosim.input.tables.workbook import is_workbook, sheet_names

HEAD_BYTES = 1 << 18


class Kind(StrEnum):
    JSON = "pandapower JSON"
    EXCEL = "pandapower Excel"
    MATPOWER = "MATPOWER"
    MAT = "MATPOWER MAT-file"
    UKGDS = "UKGDS workbook"
    PICKLE = "pickle"
    BUILTIN = "pandapower built-in"
    SIMBENCH = "SimBench"


_BY_SUFFIX = dict.fromkeys((".p", ".pkl", ".pickle"), Kind.PICKLE) | {
    ".m": Kind.MATPOWER,
    ".mat": Kind.MAT,
}
_PICKLE = re.compile(rb"\x80[\x02-\x05]|c(copy_reg|pandapower\.auxiliary)\n")
_MATPOWER = re.compile(rb"^[ \t]*(function\b[^\n=]{1,200}=|mpc\.(baseMVA|bus)[ \t]*=)", re.M)
_PANDAPOWER = re.compile(rb'pandapowerNet|"bus\\?"\s*:\s*\{')


def kind_of(data: bytes, path: Path) -> Kind | None:
    """None for a file that is no network. All but a workbook show in their first `HEAD_BYTES`.

    Raises `InputError` for a workbook that cannot be opened.
    """
    if is_workbook(data):
        sheets = {name.strip().casefold() for name in sheet_names(data, str(path))}
        if "buses" in sheets and sheets & {"system", "branches", "transformers"}:
            return Kind.UKGDS
        is_net = "bus" in sheets and sheets & {"parameters", "dtypes", "ext_grid", "line"}
        return Kind.EXCEL if is_net else None
    if _PICKLE.match(data):
        return Kind.PICKLE
    if re.match(rb"MATLAB \d\.\d MAT-file", data):
        return Kind.MAT
    # Without its zeros and its mark, UTF-16 or UTF-32 shows its ASCII.
    head = data[:HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if head.startswith(b"{") and _PANDAPOWER.search(head):
        return Kind.JSON
    return Kind.MATPOWER if _MATPOWER.search(head) else _BY_SUFFIX.get(path.suffix.lower())
