"""The sites that `commitment` and `capacity-credit` are asked about, from whatever was given."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cosim.core.errors import suggest
from cosim.core.units import MOST_CONTRACTS, POWER, parse_ratio
from cosim.core.words import counted, listed
from cosim.input.arguments import parsed, require, share, whole
from cosim.planning.portfolio import MOST_SITES, Fleet, Group, Portfolio
from cosim.planning.presets import AGGREGATOR_FAILURE, BASIS, PRESETS, Response
from cosim.planning.simulated import ASSURANCE, Link, events_needed

if TYPE_CHECKING:
    from cosim.results.folder import Folder

Source: TypeAlias = "str | Path | Folder | Mapping[float, float] | Sequence[float] | None"
Listing = str | Path | Sequence[str | Path] | None
PRICE_GBP_KW = 34.0
"""Assumed: a year of a kW, at the middle of the published values of deferring reinforcement."""
_GROUP = re.compile(r"\s*(?:([^:]+?)\s*:)?\s*(?:(\d+)\s*[x*]\s*)?([\d.]+\s*[A-Za-z]*)\s*")
_ROUNDING = 1e-3
_PLACE = "RESPONSE"


@dataclass
class Asked:
    """`fleet` is in kW if it `has_kw`, and otherwise in contracts. `kinds` are its groups'.

    `listed` is the number of sites in a portfolio, and `links` are a sweep's points.
    """

    fleet: Fleet
    about: dict[str, Any]
    has_kw: bool
    kinds: list[str]
    listed: int | None = None
    links: list[Link] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)

    def evidence(self, confidence: float) -> dict[str, Any]:
        """Whether the events behind the response are enough for this confidence."""
        events, needed = self.about["events"], events_needed(confidence)
        if self.links:
            events = min(len(link.seeds) for link in self.links)
        if events is not None and events < needed:
            supported = math.floor(1000 * (1 - ASSURANCE) ** (1 / events)) / 10
            remedy = f" Sweep with --replications {needed}, or lower --confidence." * bool(
                self.links
            )
            self.notes.append(
                f"Too few {'runs' if self.links else 'events'} for {100 * confidence:g}% "
                f"confidence: {counted(events, 'event')} can vouch for only {supported:g}%, as a "
                f"rarer failure may not have shown yet. It takes {needed:,}.{remedy}"
            )
        enough = None if events is None else events >= needed
        return {"enough_events": enough, "events_needed": None if events is None else needed}


def read_confidence(given: str | float) -> float:
    confidence = share("--confidence", given)
    require("--confidence", confidence < 1, "cannot be certainty. Give one such as 99%.")
    require("--confidence", 0.5 <= confidence <= 0.999999, "must be from 50% to 99.9999%.")
    return confidence


def power_kw(option: str, given: object) -> float:
    kw = parsed(option, given, POWER.parse)
    require(option, 0 < kw <= 1e9, "must be more than zero, and at most 1000 GW.")
    return kw


def read_fleet(
    response: Source,
    size: str | None,
    portfolio: Listing,
    aggregators: int | None,
    failure: str | float | None,
    clip: bool,
    kind: str | None,
    point: int | None,
) -> Asked:
    response = getattr(response, "path", response)  # of a sweep or a run that is in hand
    size_kw, kind = 1.0 if size is None else power_kw("--size", size), kind and kind.lower()
    items = [portfolio] if isinstance(portfolio, str | Path) else list(portfolio or ())
    require("--size", not (items and size), "is given for each site by --portfolio. Leave it out.")
    path = Path(response) if isinstance(response, str | Path) and response not in PRESETS else None
    if path and path.is_dir():
        others = {"--portfolio": items or None, "--aggregators": aggregators}
        for option, given in (others | {"--aggregator-failure": failure}).items():
            fault = "does not go with a sweep, which has its own sites and aggregators. Vary those."
            require(option, given is None, fault)
        return replace(_of_sweep(path, size_kw, kind, clip, point), has_kw=size is not None)
    require("--point", point is None, "picks one of a sweep's points. Give the sweep's folder.")
    notes: list[str] = []
    name, basis, own = _responses("demand" if response is None else response, notes)
    if kind is not None:
        fault = f'{name} has no kind "{kind}". {suggest(kind, filter(None, own))}'
        require("--kind", kind in own, fault)
        own[""] = own[kind]
    known = {k: r.clipped() if clip else r for k, r in (PRESETS | own).items()}
    kinds, groups = [kind or ""], [Group(known.get("", PRESETS["demand"]), size_kw)]
    files: list[Path] = []
    if items:
        kinds, groups, files = _listed(items, known, notes)
    if "" in kinds and not kind and len(named := list(filter(None, own))) > 1:
        fault = f"{name} has probabilities for {listed(named)}. Choose one with --kind."
        require(_PLACE, "" in own, fault)
        notes.append(f"The events of {listed(named)} are pooled. --kind picks one.")
    fleet = _behind_aggregators(groups, aggregators, failure)
    require("--portfolio", fleet.sites <= MOST_SITES, f"may have at most {MOST_SITES:,} sites.")
    sites = Portfolio(tuple(g._replace(size=1.0) for g in groups)).site
    counts = [group.response.events for group in groups if group.response.events]
    if response is not None and not {*kinds} & {*own}:
        notes.append(f"Every site in the portfolio names a preset, so {name} is not used.")
    if clip and "" in kinds and "" in own and own[""].mean < 0:
        notes.append("The responses are negative on average, and count as 0. Relief is positive.")
    if "" not in kinds:
        name = listed(dict.fromkeys(kinds))
        basis = listed(dict.fromkeys("given" if k in own else BASIS[k] for k in kinds))
    about = _about(name, basis, clip, replace(sites, events=min(counts, default=None)))
    about |= {"aggregators": fleet.aggregators or None}
    about |= {"aggregator_failure": fleet.failure if fleet.aggregators else None}
    kinds = [each or (response if isinstance(response, str) else "") for each in kinds]
    sources = [path] * bool(path and path.is_file()) + files
    has_kw, count = bool(size or items), fleet.sites if items else None
    return Asked(fleet, about, has_kw, kinds, count, [], notes, list(filter(None, sources)))


def _about(name: str, basis: str, clip: bool, site: Response, size: float = 1) -> dict[str, Any]:
    bins = Response.of((20 * site.values / size).round() / 20, site.chances)
    pairs = zip(bins.values.tolist(), bins.chances.tolist(), strict=True)
    return {
        "name": name,
        "basis": basis,
        "clipped": clip,
        "events": site.events,
        "mean": site.mean / size,
        "sd": site.sd / size,
        "chance_of_none": site.chance_of_none,
        "histogram": [{"response": value, "probability": chance} for value, chance in pairs],
    }


def _of_sweep(path: Path, size: float, kind: str | None, clip: bool, point: int | None) -> Asked:
    """The best point, if none is asked for, is the one whose sites give most."""
    from cosim.studies.links import links_of

    notes: list[str] = []
    links = links_of(path, size, kind, clip, notes)
    chosen = max(links, key=lambda link: round(link.fleet.site.mean / size, 3))
    if point is not None:
        numbered = {link.point: link for link in links}
        fault = f"{point} is not a point with calls. Choose {listed(map(str, numbered), 'or')}."
        require("--point", point in numbered, fault)
        chosen = numbered[point]
    about = _about(chosen.label, "simulated", clip, chosen.fleet.site, size)
    about |= {"aggregators": None, "aggregator_failure": None, "point": chosen.point}
    return Asked(chosen.fleet, about, False, [kind or ""], None, links, notes, [path])


def _responses(source: Any, notes: list[str]) -> tuple[str, str, dict[str, Response]]:
    """Its name and basis, and its responses by kind. The kind "" is for sites that name none."""
    if isinstance(source, str) and source in PRESETS:
        return source, BASIS[source], {"": PRESETS[source]}
    if isinstance(source, str | Path) and Path(source).is_file():
        return Path(source).name, "given", _of_file(Path(source), notes)
    if isinstance(source, str | Path):
        text = str(source)
        fault = f'there is no preset, file or folder "{text}". {suggest(text, PRESETS)}'
        require(_PLACE, re.fullmatch(r"[-+\d.%\s]+=.*", text), fault)
        pairs = [pair.partition("=")[::2] for pair in text.split(",")]
    elif isinstance(source, Mapping):
        pairs = list(source.items())
    else:
        values = [_response(value) for value in source]
        require(_PLACE, values, "has no events. Give at least one.")
        return "the events given", "given", {"": Response.of(values, events=len(values))}
    values, chances = [_response(v) for v, _ in pairs], [share(_PLACE, p) for _, p in pairs]
    return "the distribution given", "given", {"": _whole(values, chances, _PLACE, notes)}


def _response(given: object) -> float:
    value = parse_ratio(given)
    fault = f'"{given}" is not in contracted units. Write 1 or "100%" for the contract\'s kW.'
    require(_PLACE, abs(value) <= MOST_CONTRACTS, fault)
    return value


def _whole(values: Any, chances: Any, place: str, notes: list[str], whose: str = "") -> Response:
    total = math.fsum(chances)
    fault = (
        f"the probabilities{whose} sum to {total:.6g}, and not to 1. Mend them, or add the rest."
    )
    require(place, abs(total - 1) <= _ROUNDING * (1 + 1e-9), fault)
    if abs(total - 1) > 1e-9:
        notes.append(f"The probabilities{whose} sum to {total:.6g}, and were scaled to 1.")
    return Response.of(values, chances)


def _of_file(path: Path, notes: list[str]) -> dict[str, Response]:
    from cosim.input.response_file import read_responses
    from cosim.input.tables.stated import unused_note

    kinds, values, chances, unused = read_responses(path)
    notes += unused_note(unused)
    found = {}
    for kind in dict.fromkeys(kinds):
        rows, whose = np.equal(kinds, kind), f" of {kind}" * bool(kind)
        if chances is None:
            found[kind] = Response.of(values[rows], events=int(rows.sum()))
        else:
            found[kind] = _whole(values[rows], chances[rows], str(path), notes, whose)
    if len(found) == 1:
        return found | {"": found[kinds[0]]}
    return found | ({"": Response.of(values, events=len(values))} if chances is None else {})


def _listed(
    items: Sequence[str | Path], known: Mapping[str, Response], notes: list[str]
) -> tuple[list[str], list[Group], list[Path]]:
    rows: list[tuple[str, float, int, int | None]] = []
    files, names = [], list(filter(None, known))
    for item in items:
        if Path(item).is_file():
            from cosim.input.response_file import read_sites
            from cosim.input.tables.stated import unused_note

            kinds, size_kw, counts, owners, unused = read_sites(Path(item), names)
            fault = f"{item} names its aggregators, so it must hold every site. Give it alone."
            require("--portfolio", owners is None or len(items) == 1, fault)
            named = [None] * len(kinds) if owners is None else owners.tolist()
            rows += zip(kinds, size_kw.tolist(), counts.tolist(), named, strict=True)
            notes += unused_note(unused)
            files.append(Path(item))
            continue
        for text in str(item).split(","):
            match = _GROUP.fullmatch(text)
            fault = f'"{text}" is not a file, or sites written like "diesel:3x2MW".'
            require("--portfolio", match, fault)
            kind, count, size = match.groups("") if match else ("", "", "")
            fault = f'"{kind}" is not a kind of site. {suggest(kind, names)}'
            require("--portfolio", not kind or kind.lower() in known, fault)
            sites = whole("--portfolio", int(count or 1), 1, MOST_SITES)
            rows.append((kind.lower(), power_kw("--portfolio", size), sites, None))
    groups = [Group(known.get(kind, PRESETS["demand"]), *rest) for kind, *rest in rows]  # type: ignore[arg-type]
    return [row[0] for row in rows], groups, files


def _behind_aggregators(
    groups: Sequence[Group], aggregators: int | None, failure: str | float | None
) -> Portfolio:
    if named := {group.aggregator for group in groups} - {None}:
        require("--aggregators", aggregators is None, "are named by the portfolio. Leave it out.")
        aggregators = len(named)
    if aggregators is None:
        require("--aggregator-failure", failure is None, "needs a number of --aggregators.")
        return Portfolio(tuple(groups))
    chance = AGGREGATOR_FAILURE if failure is None else share("--aggregator-failure", failure)
    return Portfolio(tuple(groups), whole("--aggregators", aggregators, 1, MOST_SITES), chance)
