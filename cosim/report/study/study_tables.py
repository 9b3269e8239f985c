"""A study in words and tables, for the terminal and the report."""

from collections.abc import Sequence

import pandas as pd

from cosim.core.words import counted, estimate, number
from cosim.report.plain_text import Rows, readable
from cosim.report.study.study_charts import labels_of, title
from cosim.results.figures import label
from cosim.studies.sweeps.compare import Contrast
from cosim.studies.sweeps.folder import StudyFolder, shown


def finding(study: StudyFolder, figure: str) -> str:
    if answer := study.manifest.get("answer"):
        return str(answer["finding"])
    means = study.points[study.points["figure"] == figure].dropna(subset="mean")
    if means.empty:
        return f"No run gave a value for {figure}."
    least, most = (means.loc[row] for row in (means["mean"].idxmin(), means["mean"].idxmax()))
    low, high = (estimate(*row[["mean", "low", "high"]]) for row in (least, most))
    if least["mean"] == most["mean"]:
        return f"{label(figure)}: {low}{' at every point' if len(means) > 1 else ''}."
    at_low, at_high = (
        ", ".join(f"{title(key)} {labels_of(study, key)[row['point']]}" for key in study.keys)
        for row in (least, most)
    )
    return f"{label(figure)}: from {low} at {at_low}, to {high} at {at_high}."


def method(study: StudyFolder) -> str:
    manifest, seeds = study.manifest, study.manifest["seeds"]
    size = f"{counted(len(manifest['points']), 'point')} of {manifest['name']}"
    if len(seeds) == 1:
        return f"{size}, with one seed. Intervals need --replications of 2 or more."
    interval = f"{100 * manifest['confidence']:.6g}% Student's t interval"
    text = f"{size}, each with the same {len(seeds)} seeds. ± is the {interval} of the mean"
    if answer := manifest.get("answer"):
        return (
            f"{text}, so each of its ends is a one-sided {100 * answer['confidence']:.6g}% bound."
        )
    return f"{text}."


def point_rows(study: StudyFolder, figures: Sequence[str], differences: bool = False) -> Rows:
    """With `differences`, each point less its baseline as well."""
    means = _estimates(study.points, figures, "")
    gaps = _estimates(study.differences, figures, "+") if differences else {}
    labels, answer = [labels_of(study, key) for key in study.keys], study.manifest.get("answer")
    failed = study.runs.dropna(subset="error")["point"].value_counts()
    points = list(study.points["point"].unique())
    verdicts = (
        {readable(shown(tried["value"])): tried for tried in answer["tried"]} if answer else {}
    )
    if (answer or study.manifest["sampled"]) and (amounts := study.amounts(study.keys[0])):
        points.sort(key=lambda point: amounts[point].number)
    head = [*study.keys, *map(label, figures)]
    head += ["Less its baseline"] * bool(gaps) + ["Verdict", "Runs that meet it"] * bool(answer)
    rows = [(*head, *["Failed runs"] * bool(len(failed)))]
    for point in points:
        row = [*(own[point] for own in labels), *(means.get((point, f), "-") for f in figures)]
        row += [gaps.get((point, figures[0]), "baseline")] * bool(gaps)
        if tried := verdicts.get(row[0]):
            row += [
                tried["verdict"],
                f"{tried['runs_that_meet_it']} of {len(study.manifest['seeds'])}",
            ]
        rows.append((*row, *[str(failed.get(point, 0))] * bool(len(failed))))
    return rows


def setting_rows(contrast: Contrast) -> Rows:
    table = contrast.settings
    return [("Setting", *table.columns), *((key, *row) for key, *row in table.itertuples())]


def difference_rows(contrast: Contrast, figures: Sequence[str]) -> Rows:
    table, sides = contrast.differences, contrast.sides
    other = sides[1].name if len(sides) == 2 else "This one"
    rows = [("Figure", "Compared", "At", sides[0].name, other, "Difference")]
    for figure in figures:
        for row in table[table["figure"] == figure].itertuples():
            half = (row.high - row.low) / 2
            gap = estimate(row.difference, row.low, row.high, "+")
            means = number(row.baseline, half), number(row.mean, half)
            rows.append((label(figure), row.name, row.at, *means, gap))
    is_shown = [True, len(sides) > 2, table["at"].any(), True, True, True]
    return [tuple(cell for cell, show in zip(row, is_shown, strict=True) if show) for row in rows]


def _estimates(
    table: pd.DataFrame, figures: Sequence[str], sign: str
) -> dict[tuple[int, str], str]:
    table = table[table["figure"].isin(figures)]
    rows = table[["point", "figure", "mean", "low", "high"]].itertuples(index=False)
    return {(point, figure): estimate(*bounds, sign) for point, figure, *bounds in rows}  # type: ignore[call-arg]
