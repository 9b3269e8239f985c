"""Charts of a study's figures against the keys that it varies."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.core.units import TIME, Amount
from cosim.core.words import number
from cosim.report.charts import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from cosim.report.figure import DASHES, SYMBOLS
from cosim.report.plain_text import escape, readable
from cosim.results.figures import label
from cosim.studies.sweeps.folder import StudyFolder, shown
from cosim.studies.sweeps.statistics import mean_of

Chart = dict[str, Any]
"""The form that plotly.js reads."""

COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, SKY, "#000000", GREY)
_MOST_LINES, _MOST_TICKS, _MOST_MAPS = 8, 9, 3
_LOG_FROM = 100


class Series(NamedTuple):
    """Runs, with the varied key's value as `x` and as `text`."""

    name: str
    runs: pd.DataFrame


def title(key: str) -> str:
    """The keys that most studies vary, as a caption would name them."""
    if match := re.fullmatch(r"comms\.links\.(han|nan|man|wan)\.(.+)", key):
        return f"{match[1].upper()} {match[2].replace('.', ' ')}"
    return key


def labels_of(study: StudyFolder, key: str) -> list[str]:
    return [readable(text) for text in study.labels(key)]


def series_of(study: StudyFolder, key: str, prefix: str = "") -> list[Series]:
    """A line for each combination of the other listed keys, or one for them all if too many."""
    amounts, point = study.amounts(key), study.runs["point"].to_numpy()
    text = np.array([escape(label) for label in labels_of(study, key)], dtype=object)[point]
    runs = study.runs.assign(
        x=np.array([a.outward for a in amounts])[point] if amounts else text, text=text
    )
    others = [k for k in study.keys if k != key and k not in study.manifest["sampled"]]
    levels = zip(*(labels_of(study, other) for other in others), strict=True)
    names = [
        ", ".join(f"{title(k)} {v}" for k, v in zip(others, own, strict=True)) for own in levels
    ]
    if not others or len(set(names)) > _MOST_LINES:
        return [Series(prefix or ("Mean over the other keys" if others else "Mean"), runs)]
    groups = runs.groupby(np.array(names)[point], sort=False)
    return [Series(", ".join(filter(None, (prefix, name))), rows) for name, rows in groups]


def curves(
    lines: Sequence[Series],
    figure: str,
    key: str,
    amount: Amount | None,
    confidence: float,
    is_joined: bool = True,
) -> Chart:
    """Each line's mean over seeds, with its interval as a band or as bars, and each run faintly."""
    data, is_joined = [], is_joined and amount is not None
    for (name, runs), colour, symbol, dash in zip(
        lines, *map(itertools.cycle, (COLOURS, SYMBOLS, DASHES.values())), strict=False
    ):
        seeds = runs.groupby(["x", "text", "seed"], sort=amount is not None)[figure].mean()
        table = seeds.unstack("seed").reindex(seeds.index.droplevel("seed").unique())
        x, text = (table.index.get_level_values(level).tolist() for level in ("x", "text"))
        mean, low, high, _ = np.array([mean_of(row, confidence) for row in table.to_numpy()]).T
        style = {"legendgroup": name, "offsetgroup": name, "showlegend": False, "hoverinfo": "skip"}
        each = {"x": seeds.index.get_level_values("x").tolist(), "y": seeds.tolist()}
        faint = {"color": colour, "size": 4, "opacity": 0.45, "symbol": symbol}
        data.append(each | style | {"mode": "markers", "marker": faint})
        trace = style | {"x": x, "y": mean.tolist(), "text": text, "name": escape(name)}
        trace |= {"showlegend": len(lines) > 1, "mode": "lines+markers" if is_joined else "markers"}
        trace |= {"line": {"color": colour, "dash": dash}, "marker": {"symbol": symbol, "size": 8}}
        trace |= {"hoverinfo": None, "hovertemplate": "%{text}: %{y:,.5~g}"}
        if is_joined and len(x) > 1:
            low, high = (np.where(np.isnan(bound), mean, bound) for bound in (low, high))
            known = np.flatnonzero(~np.isnan(mean))
            band = {
                "x": [x[i] for i in (*known, *known[::-1])],
                "y": [*high[known], *low[known][::-1]],
            }
            band |= {"fill": "toself", "fillcolor": colour, "opacity": 0.18, "mode": "none"}  # type: ignore[dict-item]
            data.append(band | style | {"meta": "band"})
        else:
            trace["error_y"] = {"array": (high - mean).tolist(), "thickness": 1.2, "color": colour}
        data.append(trace)
    xaxis = _axis(key, amount, [x for line in lines for x in line.runs["x"]], is_joined)
    layout = {"xaxis": xaxis, "yaxis": {"title": {"text": escape(label(figure))}}}
    return {"data": data, "layout": layout | {"scattermode": "overlay" if amount else "group"}}


def heat_maps(study: StudyFolder, figure: str) -> Iterator[Chart]:
    """For each pair of keys, the mean over the seeds and any other keys."""
    point, sampled = study.runs["point"].to_numpy(), study.manifest["sampled"]
    scale = {"colorscale": "Viridis", "colorbar": {"title": {"text": escape(label(figure))}}}
    scale["colorbar"]["title"]["side"] = "right"  # type: ignore[index]
    for pair in itertools.islice(itertools.combinations(study.keys, 2), _MOST_MAPS):
        places, axes = [], []
        for key in pair:
            amounts, labels = study.amounts(key), [escape(text) for text in labels_of(study, key)]
            if amounts and set(pair) & set(sampled):
                values: list[Any] = [amount.outward for amount in amounts]
                axes.append(_axis(key, amounts[0], values, False))
            else:
                values, order = labels, np.argsort((amounts and [a.number for a in amounts]) or [])
                levels = list(dict.fromkeys([labels[i] for i in order] or labels))
                axes.append(_axis(key, None, values, False) | {"categoryarray": levels})
            places.append(np.array(values, dtype=object)[point])
        means = study.runs[figure].groupby(places, sort=False).mean()
        x, y = (means.index.get_level_values(level).tolist() for level in (0, 1))
        spread = float(means.max() - means.min()) / 10
        trace = {"x": x, "y": y, "text": [number(mean, spread) for mean in means]}
        trace |= {"hovertemplate": "%{x}, %{y}: %{text}<extra></extra>"}
        if set(pair) & set(sampled):
            trace |= {"mode": "markers", "marker": {"color": means.tolist(), "size": 16, **scale}}
        else:
            trace |= {"type": "heatmap", "z": means.tolist(), "xgap": 1, "ygap": 1, **scale}
            trace |= {"texttemplate": "%{text}"} if len(means) <= 150 else {}
        yield {"data": [trace], "layout": {"xaxis": axes[0], "yaxis": axes[1]}}


def mark_answer(chart: Chart, answer: dict[str, Any], figure: str, suffix: str) -> None:
    """Draw a threshold search's limit on this figure, and the value that it found."""
    layout = chart["layout"]
    shapes, notes = layout.setdefault("shapes", []), layout.setdefault("annotations", [])
    for limit in (r["limit"] for r in answer["require"] if r["figure"] == figure):
        line = {"color": RED, "dash": "dash", "width": 1.5}
        shapes.append(
            {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": line, "opacity": 1}
        )
        shapes[-1] |= {"y0": limit, "y1": limit}
        notes.append({"xref": "paper", "x": 0.01, "y": limit, "text": f"Limit {number(limit)}"})
        notes[-1] |= {"showarrow": False, "xanchor": "left", "yanchor": "bottom"}
    if (x := answer[f"threshold{suffix}"]) is not None:
        line = {"color": GREEN, "width": 2}
        shapes.append(
            {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": line, "opacity": 1}
        )
        shapes[-1] |= {"x0": x, "x1": x}
        way = "up to" if answer["direction"] == "largest" else "down to"
        text = f"Holds {way} {escape(shown(answer['threshold']))}"
        # Plotly places a note, unlike a shape, by the logarithm of its value.
        place = float(np.log10(x)) if layout["xaxis"].get("type") == "log" else x
        notes.append({"yref": "paper", "y": 1, "x": place, "text": text, "yanchor": "bottom"})
        notes[-1]["showarrow"] = False


def _axis(
    key: str, amount: Amount | None, values: Sequence[Any], is_listed: bool
) -> dict[str, Any]:
    axis: dict[str, Any] = {"title": {"text": escape(title(key))}}
    if amount is None:
        return axis | {"type": "category"}
    levels = sorted(set(values))
    is_log = 0 < _LOG_FROM * levels[0] <= levels[-1] and np.median(levels) < levels[-1] / 4
    axis["type"] = "log" if is_log else "linear"
    if amount.dimension is None:
        return axis
    if amount.dimension is TIME and is_log:
        steps_s = (0.001, 0.01, 0.1, 1, 3, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400)
        ticks = [tick for tick in steps_s if levels[0] <= tick <= levels[-1]]
    elif is_listed and len(levels) <= _MOST_TICKS and (is_log or _is_spread(levels)):
        ticks = levels
    else:
        unit = next(u for u, size in amount.dimension.units.items() if size == 1)
        return axis | {
            "title": {"text": f"{escape(title(key))}, {'s' if amount.dimension is TIME else unit}"}
        }
    size = 1000 if amount.dimension is TIME else 1
    texts = [amount.dimension.format(float(f"{tick * size:.12g}")) for tick in ticks]
    return axis | {"tickvals": ticks, "ticktext": texts}


def _is_spread(levels: Sequence[float]) -> bool:
    """Whether their labels would keep clear of each other."""
    return bool((np.diff(levels) > 0.07 * (levels[-1] - levels[0])).all())
