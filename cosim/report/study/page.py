"""The report of a sweep or a threshold search."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.report.html import write_page
from cosim.report.study import study_charts, study_tables
from cosim.results.figures import label, main_figures
from cosim.studies.sweeps.folder import StudyFolder, describe, varying

_MOST_ROWS = 300


def shown_figures(study: StudyFolder) -> list[str]:
    """The figures that matter most, first."""
    required = [r["figure"] for r in study.manifest.get("answer", {}).get("require", ())]
    return list(dict.fromkeys(f for f in required if f in study.runs)) or main_figures(
        varying(study.runs)
    )


def write_study_report(study: StudyFolder, path: Path) -> Path:
    figures = list(dict.fromkeys([*shown_figures(study), *varying(study.runs)]))
    points, failed = study.manifest["points"], study.runs.dropna(subset="error")
    failures = [
        f"{describe(points[row.point]['given'] | {'seed': row.seed})}: {row.error}"
        for row in failed.head(20).itertuples()
    ]
    return write_page(
        "study",
        path,
        study=study,
        headline=study_tables.finding(study, figures[0]),
        method=study_tables.method(study),
        failed=len(failed),
        failures=failures,
        **panels({figure: _panel(study, figure) for figure in figures if len(study.runs)}),
    )


def panels(by_figure: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """What the page's chooser of figures needs. Each panel has `charts` and `rows`."""
    return {"labels": {figure: label(figure) for figure in by_figure}, "panels": by_figure}


def _panel(study: StudyFolder, figure: str) -> dict[str, Any]:
    charts, manifest = [], study.manifest
    for key in sorted(study.keys, key=lambda key: study.amounts(key) is None):
        amount, lines = [*(study.amounts(key) or ()), None][0], study_charts.series_of(study, key)
        is_joined = key not in manifest["sampled"] or len(manifest["sampled"]) == 1
        chart = study_charts.curves(lines, figure, key, amount, manifest["confidence"], is_joined)
        if amount and "answer" in manifest:
            study_charts.mark_answer(chart, manifest["answer"], figure, amount.suffix)
        charts.append(chart)
    rows = study_tables.point_rows(study, [figure], differences="answer" not in manifest)
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_MOST_ROWS], ("points.csv has the rest.",)]
    return {"charts": [*charts, *study_charts.heat_maps(study, figure)], "rows": rows}
