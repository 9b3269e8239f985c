"""The report of a comparison."""

import itertools
from pathlib import Path
from typing import Any

from cosim.report import charts
from cosim.report.html import write_page
from cosim.report.plain_text import escape
from cosim.report.run.voltage_limits import voltage_limits
from cosim.report.study import study_charts, study_tables
from cosim.report.study.page import panels
from cosim.report.study.study_charts import COLOURS, Chart, Series
from cosim.report.time_charts import line, ordered_relief_kw, total
from cosim.results.figures import main_figures
from cosim.results.folder import RunFolder
from cosim.simulators.frequency.busbar import NOMINAL_HZ, OPERATIONAL_HZ
from cosim.studies.sweeps.compare import Contrast, Side
from cosim.studies.sweeps.folder import StudyFolder


def write_comparison(contrast: Contrast, path: Path) -> Path:
    figures = dict.fromkeys([*main_figures(contrast.varying), *contrast.varying])
    by_figure = {
        figure: {
            "charts": _overlays(contrast, figure),
            "rows": study_tables.difference_rows(contrast, [figure]),
        }
        for figure in figures
    }
    runs = [(s.name, s.folder) for s in contrast.sides if isinstance(s.folder, RunFolder)]
    return write_page(
        "comparison",
        path,
        contrast=contrast,
        settings=study_tables.setting_rows(contrast),
        overview=study_tables.difference_rows(contrast, list(figures))
        if len(runs) == len(contrast.sides)
        else [],
        charts=_against_time(runs) if len(runs) > 1 else {},
        **panels(by_figure),
    )


def _overlays(contrast: Contrast, figure: str) -> list[Chart]:
    """Against each key that two sides vary, or else the sides in a row."""
    sides, confidence = [s for s in contrast.sides if figure in s.runs], contrast.confidence
    studies = [(s.name, s.folder) for s in sides if isinstance(s.folder, StudyFolder)]
    found = []
    for key in dict.fromkeys(key for _, study in studies for key in study.keys):
        own = [(name, study) for name, study in studies if key in study.keys]
        kinds = [[*(study.amounts(key) or ()), None][0] for _, study in own]
        if len({kind and (kind.dimension,) for kind in kinds}) == 1:
            lines = [each for name, s in own for each in study_charts.series_of(s, key, name)]
            is_joined = all(len(study.manifest["sampled"]) < 2 for _, study in own)
            found.append(study_charts.curves(lines, figure, key, kinds[0], confidence, is_joined))
    if single := [_alone(side) for side in sides if not side.keys]:
        found.append(study_charts.curves(single, figure, "", None, confidence))
        found[-1]["layout"] |= {"scattermode": "overlay", "showlegend": False}
    return found


def _alone(side: Side) -> Series:
    return Series(side.name, side.runs.assign(x=escape(side.name), text=escape(side.name)))


def _against_time(runs: list[tuple[str, RunFolder]]) -> dict[str, Any]:
    titles = {"loading": "Highest loading, %", "relief": "Relief delivered, kW"}
    titles |= {"voltage": "Lowest voltage, pu", "frequency": "Frequency, Hz"}
    drawn = {
        name: charts.figure(yaxis={"title": title}, xaxis={"type": "date"}, hovermode="x unified")
        for name, title in titles.items()
    }
    for (name, run), colour in zip(runs, itertools.cycle(COLOURS)):
        network, demand = run.table("network").set_index("time"), run.table("demand")
        demand["kw"] = ordered_relief_kw(demand)
        series = (
            network["max_loading_percent"],
            total(demand, "population", "kw"),
            network["min_voltage_pu"],
            run.table("frequency").set_index("time")["frequency_hz"],
        )
        for chart, values in zip(drawn.values(), series, strict=True):
            line(chart, values, escape(name), colour)
    charts.limit(drawn["loading"], 100, "Rating")
    for low_pu in {voltage_limits(run, run.network()).usual_pu()[0] for _, run in runs}:
        charts.limit(drawn["voltage"], low_pu, "Lower limit")
    charts.limit(drawn["frequency"], NOMINAL_HZ - OPERATIONAL_HZ, "Operational limit")
    return {name: chart.to_json() for name, chart in drawn.items()}
