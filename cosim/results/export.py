"""A run's tables as CSV files."""

from pathlib import Path

import pandas as pd

from cosim.core.errors import InputError, Problem
from cosim.results.folder import RunFolder, csv_paths
from cosim.results.tables import MAY_BE_EMPTY, TABLES, TEXT, TIME


def export_csv(run: RunFolder, folder: Path, force: bool) -> list[Path]:
    paths = csv_paths(folder)
    if not force and (taken := next((path for path in paths.values() if path.exists()), None)):
        raise InputError(
            Problem("exists. Choose another folder, or add --force.", place=str(taken))
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        figures = {"finished": run.finished, **run.summary}
        pd.Series(figures, name="value", dtype=object).to_csv(
            paths["summary"], index_label="figure"
        )
        for name in TABLES:
            _for_spreadsheets(run, name).to_csv(paths[name], index=False)
    except OSError as error:
        message = f"cannot be written ({error.strerror}). Choose another folder."
        raise InputError(Problem(message, place=str(folder))) from None
    return list(paths.values())


def _for_spreadsheets(run: RunFolder, name: str) -> pd.DataFrame:
    frame = run.table(name)
    for field in TABLES[name].schema:
        column = frame[field.name]
        if field.type == TEXT:
            # A spreadsheet would take a name such as "=1+1" for a formula.
            frame[field.name] = column.mask(column.str.match(r"[=+\-@\t\r]"), "'" + column)
        elif field.type == TIME:
            frame[field.name] = (
                column.dt.tz_localize(None).to_numpy("datetime64[ms]").astype(str) + "Z"
            )
        elif field.name in MAY_BE_EMPTY:
            frame[field.name] = column.astype("Int64")
    return frame
