"""The commands that ask questions of runs. Heavy imports wait until a command needs them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.cli import terminal
from cosim.cli.options import Force, Json, Network, Plugins, Seed, Settings, read_pairs
from cosim.cli.terminal import FAILED, reporting
from cosim.core.errors import InputError, Problem
from cosim.core.words import counted, number
from cosim.scenarios.catalogue import DEFAULT

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer()

_MOST_ROWS = 60
Source = Annotated[
    str, typer.Argument(help="A scenario file, a study file, or the name of a bundled one.")
]
Replications = Annotated[
    int | None, typer.Option(metavar="N", help="Seeds for each point; 5 if left out.")
]
Confidence = Annotated[str | None, typer.Option(metavar="SHARE", help="0.95 if left out.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Processes; one a core if left out. 0 runs in this one."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster's.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="By default, this study's own folder in runs/.")
]
Figures = Annotated[
    list[str] | None, typer.Option("--figure", metavar="NAME", help="One to print. Repeatable.")
]


@app.command()
def sweep(
    scenario: Source = DEFAULT,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Or KEY=LOW..HIGH, with --samples. Repeatable."),
    ] = None,
    replications: Replications = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Points to sample from the ranges.")
    ] = None,
    settings: Settings = None,
    network: Network = None,
    seed: Seed = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    keep: Annotated[bool, typer.Option("--keep", help="Keep each run's own folder.")] = False,
    confidence: Confidence = None,
    figures: Figures = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run every combination of values with the same seeds. Given again, it does what is missing."""
    options = {"replications": replications, "samples": samples, "confidence": confidence}
    with reporting(as_json):
        request = _request(scenario, settings, vary, None, options, network, seed, plugins)
        _study("sweep", request, (out, workers, scheduler, force, keep), figures, as_json)


@app.command()
def threshold(
    scenario: Source = DEFAULT,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW..HIGH", help="The range to search.")
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(metavar="TEST", help="Of a mean, like 'overload_minutes<=10'. Repeatable."),
    ] = None,
    confidence: Confidence = None,
    replications: Replications = None,
    precision: Annotated[
        str | None, typer.Option(metavar="SHARE", help="When to stop halving; 0.1 if left out.")
    ] = None,
    settings: Settings = None,
    network: Network = None,
    seed: Seed = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the largest (or least) value of a key at which a requirement holds."""
    options = {"replications": replications, "confidence": confidence, "precision": precision}
    with reporting(as_json):
        request = _request(scenario, settings, vary, require, options, network, seed, plugins)
        _study("threshold", request, (out, workers, scheduler, force, False), None, as_json)


@app.command()
def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="A B ...", help="Runs or sweeps. A is the baseline.")
    ],
    confidence: Confidence = None,
    figures: Figures = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The report. By default, it is in runs/.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Set runs or sweeps side by side, with their paired differences."""
    with reporting(as_json):
        from cosim.api import studies
        from cosim.report.study.study_tables import difference_rows, setting_rows
        from cosim.results.figures import check_figures, main_figures
        from cosim.results.run_files import folder_name
        from cosim.studies.sweeps.options import read_option

        check_figures(figures or (), "--figure")
        level = read_option("confidence", confidence, "--confidence")
        found = studies.compare(*folders, confidence=level)
        name = folder_name("-".join(side.name for side in found.sides))
        report = found.report(out or Path("runs", f"compare-{name}.html"), force=force)
        figures = figures or main_figures(found.varying)
        terminal.print_notes(found.notes)
        if as_json:
            content = {"finding": found.effect_on(figures[0]), "confidence": level}
            content["settings"] = found.settings.to_dict("index")
            content["differences"] = _records(found.differences)
            terminal.print_json(content | {"report": str(report), "notes": found.notes})
        else:
            terminal.print_paragraph(found.effect_on(figures[0]))
            terminal.print_table(setting_rows(found), left=len(found.sides) + 1)
            rows = difference_rows(found, figures)
            terminal.print_table(rows, left=len(rows[0]) - 3)
            terminal.print_text(f"Report: {report}")


@app.command()
def explain(
    folder: Annotated[Path, typer.Argument(help="A run's folder.")],
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="The overload at this time, like 17:05.")
    ] = None,
    message: Annotated[
        int | None, typer.Option(metavar="ID", help="This message, its causes and its effects.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say why the longest overload lasted, from measurement to decision to device."""
    with reporting(as_json):
        from cosim.api import studies

        found = studies.explain(folder, at=at, message=message)
        if as_json:
            terminal.print_json(found.to_dict())
        else:
            terminal.print_text(str(found))


@app.command()
def reproduce(
    case: Annotated[
        str | None, typer.Argument(help="A published case's name, or a file. All if left out.")
    ] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The recorded frequency of 9 August 2019.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Files that cases need; ../shared/data if left out."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Set the models against published figures. Exits 1 on a miss."""
    with reporting(as_json):
        from cosim.studies.published.reproduce import MISS, VERDICTS, reproduce

        checks = []
        for own in reproduce(case, trace, data):
            checks += own
            if not as_json:
                _print_case(own)
        verdicts = [check["verdict"] for check in checks]
        if as_json:
            terminal.print_json({"ok": MISS not in verdicts, "checks": checks})
        else:
            counts = (f"{name}: {verdicts.count(name)}" for name in VERDICTS)
            terminal.print_text(f"{counted(len(checks), 'check')}; {', '.join(counts)}.")
    raise typer.Exit(FAILED if MISS in verdicts else 0)


def _print_case(checks: list[dict[str, Any]]) -> None:
    first = checks[0]
    terminal.print_paragraph(f"{first['case']}: {first['description']} From {first['source']}.")
    rows = [
        ("Check", "Published", "Computed", "Yardstick", "Tolerance", "Unit", "Basis", "Verdict")
    ]
    for c in checks:
        computed = "none" if c["computed"] is None else number(c["computed"], c["tolerance"])
        verdict = c["verdict"].replace("miss", "MISS")
        tolerance = "or more" if c["or_more"] else f"± {number(c['tolerance'])}"
        yardstick = "" if c["yardstick"] is None else number(c["yardstick"], c["tolerance"])
        figures = number(c["published"]), computed, yardstick, tolerance
        rows.append((c["check"], *figures, c["unit"], c["basis"], verdict))
    has_yardstick = any(c["yardstick"] is not None for c in checks)
    terminal.print_table(rows if has_yardstick else [(*row[:3], *row[4:]) for row in rows])
    for verdict, reason in dict.fromkeys(
        (c["verdict"], c["reason"]) for c in checks if c["reason"]
    ):
        terminal.print_paragraph(f"{verdict.capitalize()}: {reason}")


def _request(
    scenario: str,
    settings: list[str] | None,
    vary: list[str] | None,
    require: list[str] | None,
    options: Mapping[str, Any],
    *inputs: Any,
) -> Any:
    problems: list[Problem] = []
    overrides = read_pairs(settings, "--set", problems)
    varied = read_pairs(vary, "--vary", problems)
    if problems:
        raise InputError(*problems)
    from cosim.api.runs import gathered
    from cosim.studies.sweeps.request import Request

    network, seed, plugins = inputs
    overrides, _, paths = gathered(scenario, overrides, network, seed, plugins or (), "--")
    chosen = {name: (value, f"--{name}") for name, value in options.items() if value is not None}
    required = [(text, "--require") for text in require or ()]
    return Request(scenario, overrides, varied, required, chosen, None, paths)


def _study(
    kind: str, request: Any, how: tuple[Any, ...], figures: list[str] | None, as_json: bool
) -> None:
    from cosim.api.studies import conduct_study
    from cosim.report.study import study_tables
    from cosim.report.study.page import shown_figures
    from cosim.results.figures import check_figures
    from cosim.studies.sweeps.sweep import Conduct

    check_figures(figures or (), "--figure")
    with terminal.count_bar(kind) as progress:
        conduct = Conduct(*how, progress=progress, say=terminal.print_remark)  # type: ignore[misc]
        study, folder, ran = conduct_study(kind, request, conduct)
    report, runs = folder / study.report().name, study.runs
    failed, figures = runs.dropna(subset="error"), figures or shown_figures(study)
    finding = study_tables.finding(study, figures[0])
    terminal.print_notes(study.notes)
    counts = {"runs": len(runs), "ran": ran, "reused": len(runs) - ran, "failed": len(failed)}
    if as_json:
        failures = _records(failed[[*study.keys, "seed", "error"]])
        points = study.points[study.points["figure"].isin(figures)]
        content = study.answer or {"finding": finding, "points": _records(points)}
        files = {"out": str(folder), "report": str(report), "notes": study.notes}
        terminal.print_json(
            {"ok": not failures, **content, **counts, "failures": failures, **files}
        )
    else:
        terminal.print_paragraph(finding)
        rows = study_tables.point_rows(study, figures)
        terminal.print_table(rows[:_MOST_ROWS], left=len(study.keys))
        rest = f" {folder / 'points.csv'} has the other points." * (len(rows) > _MOST_ROWS)
        terminal.print_paragraph(study_tables.method(study) + rest)
        said = [f"{counts[name]:,} {name}" for name in ("reused", "failed") if counts[name]]
        terminal.print_text(f"{', '.join([counted(len(runs), 'run'), *said])}. Report: {report}")
        if study.keys and study.varies_links and study.runs["dso_reach_percent"].nunique() > 1:
            terminal.print_text(f"For what the links cost: cosim capacity-credit {folder}")
    if len(failed):
        raise typer.Exit(FAILED)


def _records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    return list(json.loads(table.to_json(orient="records", double_precision=15)))
