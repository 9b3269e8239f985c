"""Why a limit stayed broken as long as it did, or what became of one message."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, MINUTE, NEVER
from cosim.core.words import counted, listed, minutes
from cosim.results.folder import RunFolder
from cosim.simulators.frequency.busbar import NOMINAL_HZ, OPERATIONAL_HZ
from cosim.studies.explanation.journeys import (
    CAUSES,
    Journey,
    chain_to,
    descendants,
    rows_with,
    tolls,
)
from cosim.studies.explanation.steering import KINDS, ORDERS, Steering
from cosim.studies.explanation.timeline import (
    USES,
    Entry,
    Explanation,
    Response,
    Spell,
    fate,
    follow,
    lapse,
    spent,
)

NETWORK = "network"
_NODES = {"households": "home", "sites": "site", "ders": "der"}
_MARKET = ("tender", "bid", "award")
_CAUSES = {"eso": "the ESO's calls", "supplier": "the supplier's prices or warnings"}
_VERBS = {"in_service": ("went out", "came back"), "closed": ("opened", "closed")}


class _Episode(NamedTuple):
    """From the first power flow that broke a limit to the first that did not, or the run's end."""

    start_ms: int
    last_ms: int
    end_ms: int
    trouble: str
    substation: str


def explain(run: RunFolder, at: str | datetime | None, message: int | None) -> Explanation:
    """The message, the trouble at that time, or else the longest overload or voltage violation."""
    if message is not None:
        if at is not None:
            raise InputError(Problem("Give a time or a message, and not both."))
        return _message(run, message)
    at_ms, network = None if at is None else run.tick(at), _timed(run, run.table("network"))
    for column in ("overloaded", "outside_voltage"):
        episodes = _episodes(run, network, column)
        if found := [e for e in episodes if at_ms is None or e.start_ms <= at_ms < e.end_ms]:
            chosen = max(found, key=lambda e: e.end_ms - e.start_ms)
            why = _Inquiry(run, chosen).explanation()
            return replace(why, finding=why.finding + _others(run, episodes, chosen))
    calm = "No limit was broken" + ("." if at_ms is None else f" at {_when(run, at_ms)}.")
    calm, calls = _low_frequency(run, at_ms) or calm, _calls(run, ("kw", ">", 0))
    if at_ms is not None:
        calls = calls[calls["time"] <= at_ms].iloc[::-1]
    if calls.empty:
        sent = ("sent_ms", "<=", NEVER if at_ms is None else at_ms)
        if len(commands := run.table("messages", ("kind", "==", "command"), sent)):
            first = _message(run, commands.sort_values("sent_ms")["id"].iat[0])
            about = "Here is the first of the ESO's commands that was kept."
            return replace(first, finding=f"{calm} {about} {first.finding}")
        return Explanation(run.clock, f"{calm} Nothing had been called.", 0, 0, (), spent([], 0, 0))
    call = _message(run, calls["message_id"].iat[0])
    which = "the first call" if at_ms is None else "the last call before then"
    return replace(call, finding=f"{calm} Here is {which}. {call.finding}")


def _low_frequency(run: RunFolder, at_ms: int | None) -> str:
    """What to say if the frequency broke its operational limits, at that time or at any."""
    trace = _timed(run, run.table("frequency"))
    trace = trace if at_ms is None else trace[trace["time"] <= at_ms].tail(1)
    off_hz = (trace["frequency_hz"] - NOMINAL_HZ).abs()
    if not off_hz.max() > OPERATIONAL_HZ:
        return ""
    time_ms, hz = trace.loc[off_hz.idxmax(), ["time", "frequency_hz"]]
    when = _when(run, int(time_ms))
    return f"The network kept its limits, but the frequency was {hz:.2f} Hz at {when}."


def _calls(run: RunFolder, where: tuple[str, str, Any]) -> pd.DataFrame:
    """Without any that a run which failed had yet to post."""
    calls = _timed(run, run.table("dispatch", where))
    return calls[
        calls["message_id"].isin(rows_with(run, "messages", "id", calls["message_id"])["id"])
    ]


def _others(run: RunFolder, episodes: list[_Episode], chosen: _Episode) -> str:
    if not (rest := [(e.end_ms - e.start_ms, e.start_ms) for e in episodes if e != chosen]):
        return ""
    total = minutes(sum(length_ms for length_ms, _ in rest) / MINUTE)
    longest = "from" if len(rest) == 1 else "in all, the longest from"
    spells, when = counted(len(rest), "other spell"), _when(run, max(rest)[1])
    return f" The run has {spells} of {total} {longest} {when}."


def _message(run: RunFolder, message_id: int) -> Explanation:
    if not (0 <= message_id < NEVER and (upstream := chain_to(run, message_id))):
        remedy = "Take an id from `messages`. To keep every home's, set output.home_messages to 1."
        raise InputError(Problem(f"has no message {message_id}. {remedy}", place=str(run.path)))
    own, (chain, response) = upstream[-1], _onward(run, [message_id])
    entries, spells = follow(chain, response)
    finding = f"Message {own.id}, {own.kind} from {own.sender} to {own.receiver}, {fate(own)}."
    if response:
        since = f"{lapse(response.starts_ms - chain[0].sent_ms)} after {chain[0].sender} began"
        finding += f" It took effect at {response.node} {since} the chain."
    elif chain[-1].id != own.id and chain[-1].delivered_ms is None:
        finding += f" It led to {chain[-1].kind} for {chain[-1].receiver}, which {fate(chain[-1])}."
    start_ms = chain[0].sent_ms
    end_ms = max(min(round(spells[-1][0]), run.clock.end_ms), start_ms) if spells else start_ms
    uses = spent(spells, start_ms, end_ms)
    return Explanation(run.clock, finding, start_ms, end_ms, tuple(entries), uses)


def _onward(run: RunFolder, ids: list[int]) -> tuple[list[Journey], Response | None]:
    """The chain through one of these messages that took effect first, or else went furthest."""
    generations = descendants(run, ids)
    reached = [*ids, *(id_ for generation in generations for id_ in generation["id"])]
    if len(responses := _responses(run, rows_with(run, "responses", "message_id", reached))):
        is_release = responses["more_kw"] < 0
        first = responses.assign(is_release=is_release).sort_values(
            ["is_release", "starts", "more_kw"], ascending=[True, True, False]
        )
        return _chain_of(run, first.iloc[0])
    return chain_to(run, generations[-1]["id"].iat[0] if generations else ids[0]), None


def _chain_of(run: RunFolder, row: Any) -> tuple[list[Journey], Response]:
    node = f"{_NODES[row['population']]}:{row['number']}"
    response = Response(node, int(row["time"]), int(row["starts"]), row["kw"], row["more_kw"])
    return chain_to(run, row["message_id"]), response


def _responses(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """Without orders that were withdrawn during their notice, or that the run did not outlast."""
    rows = _timed(run, rows)
    slow = rows[rows["starts"] > rows["time"]].reset_index()
    ends = _timed(run, run.table("responses", ("kw", "==", 0), ("population", "!=", "households")))
    both = slow.merge(ends, on=["population", "number"], suffixes=("", "_ended"))
    rows = rows.drop(both.loc[both["time_ended"].between(both["time"], both["starts"]), "index"])
    return rows[rows["starts"] < run.clock.end_ms]


class _Inquiry:
    """Follows the chain whose relief ended the episode, or else the first that answered it."""

    def __init__(self, run: RunFolder, episode: _Episode) -> None:
        self._run, self._episode = run, episode
        start_ms, last_ms, end_ms, _, substation = episode
        self._steering = Steering(run, start_ms, last_ms, end_ms)
        sent = ("sent_ms", ">=", start_ms), ("sent_ms", "<", end_ms)
        kinds = ("kind", "in", ["telemetry", "telemetry:live"])
        reports = run.table("messages", kinds, *sent).sort_values("sent_ms")
        own = reports[reports["sender"] == f"substation:{substation}"]
        self._reports = own if substation else reports
        self._arrived = self._reports.dropna(subset="delivered_ms")
        self._calls = _calls(run, ("buyer", "==", "dso"))
        self._changes = _timed(run, run.table("network_changes"))
        self._demand = _timed(run, run.table("demand"))

    def explanation(self) -> Explanation:
        run, (start_ms, last_ms, end_ms, trouble, _) = self._run, self._episode
        is_over = end_ms < run.clock.end_ms and run.finished
        decisive = self._decisive() if is_over and not self._switched(end_ms) else None
        answers = self._answers()
        first = _onward(run, answers) if answers else None
        reports = self._arrived if len(self._arrived) else self._reports
        unanswered = (chain_to(run, reports["id"].iat[0]) if len(reports) else [], None)
        orders = self._steering.orders["id"]
        ordered = (chain_to(run, orders.iat[0]), None) if len(orders) else None
        chain, response = decisive or first or ordered or unanswered

        entries, spells = follow(chain, response)
        rest = "power_flow" if decisive else "too_little" if response or ordered else "no_relief"
        uses = spent([*self._before(chain), *spells, (end_ms, rest)], start_ms, end_ms)
        begins = ". ".join([*self._switched(start_ms), trouble])
        entries = [Entry(start_ms, NETWORK, begins), *self._lost_reports(chain), *entries]
        if is_over:
            ends = ". ".join([*self._switched(end_ms), "Back within limits"])
            entries.append(Entry(end_ms, NETWORK, ends))

        length = minutes((end_ms - start_ms) / MINUTE)
        sentences = [f"{trouble} for {length} from {_when(run, start_ms)}."]
        causes = self._causes()
        sentences += [f"It was caused, or made worse, by {listed(causes)}."] if causes else []
        sentences += self._reaction(first)
        if not is_over:
            sentences.append("It had not ended when the run did.")
        elif decisive:
            before, after = self._relief_kw(last_ms), self._relief_kw(end_ms)
            sentences.append(f"It ended as relief rose from {before:,.0f} to {after:,.0f} kW.")
        elif not self._switched(end_ms) and (ending := self._steering.ending()):
            sentences.append(ending)
        elif causes and not self._switched(end_ms):
            sentences.append("It ended as that eased.")
        else:
            cause = listed(self._switched(end_ms) or ["demand or the taps changed"])
            relief = f"{self._relief_kw(end_ms):,.0f} kW of relief"
            sentences.append(f"It ended when {cause}, with {relief} in place.")
        most = max(uses, key=uses.__getitem__)
        sentences.append(f"The largest part, {lapse(uses[most])}, was spent {USES[most]}.")
        died = [*tolls(run, start_ms, end_ms, ("telemetry", "dispatch", *KINDS, *ORDERS))]
        died += tolls(run, start_ms - 1.5 * DAY, end_ms, _MARKET)
        timeline = tuple(sorted(entries, key=lambda entry: entry.time_ms))
        finding = " ".join(sentences)
        return Explanation(run.clock, finding, start_ms, end_ms, timeline, uses, tuple(died))

    def _causes(self) -> list[str]:
        """Those of any conflict that lasted through the episode."""
        steps, episode = _timed(self._run, self._run.table("conflicts")), self._episode
        first, last = (set(steps.loc[steps["time"] == t, "cause"]) for t in episode[:2])
        causes = [_CAUSES[cause] for cause in sorted(first & last)]
        return causes + ["the DERMS's set-points"] * self._steering.blames_derms

    def _decisive(self) -> tuple[list[Journey], Response] | None:
        """The largest order that took effect just before the end, if relief truly rose then."""
        run, (_, last_ms, end_ms, _, substation) = self._run, self._episode
        if self._relief_kw(end_ms) <= self._relief_kw(last_ms):
            return None
        after, by = (run.clock.start + pd.Timedelta(ms, "ms") for ms in (last_ms, end_ms))
        rows = run.table("responses", ("starts", ">", after), ("starts", "<=", by))
        rows = _responses(run, rows[rows["more_kw"] > 0])
        hops = rows_with(run, "hops", "message_id", rows["message_id"])
        local = hops[hops["link"] == f"wan:{substation}"]
        rows = rows[rows["message_id"].isin((local if len(local) else hops)["message_id"])]
        return _chain_of(run, rows.loc[rows["more_kw"].idxmax()]) if len(rows) else None

    def _answers(self) -> list[int]:
        """The DSO's calls for more, on measurements taken during the episode."""
        calls = self._calls
        is_more = calls["kw"] > calls.groupby("seller")["kw"].shift(fill_value=0)
        during = calls["measured"].between(self._episode.start_ms, self._episode.last_ms)
        return list(calls.loc[is_more & during, "message_id"])

    def _before(self, chain: list[Journey]) -> list[Spell]:
        """Up to the measurement that began the chain."""
        began_ms = chain[0].sent_ms if chain else NEVER
        sent_ms = [*self._reports["sent_ms"], NEVER][0]
        spells: list[Spell] = [(min(sent_ms, began_ms), "unmeasured")]
        survivors = self._reports[~self._reports["outcome"].isin(list(CAUSES))]
        if (survived_ms := [*survivors["sent_ms"], NEVER][0]) == NEVER and not self._answers():
            return [*spells, (NEVER, "reports_lost")]
        return [
            *spells,
            (min(survived_ms, began_ms), "reports_lost"),
            (began_ms, "earlier_reports"),
        ]

    def _lost_reports(self, chain: list[Journey]) -> list[Entry]:
        first_ms = [*self._arrived["sent_ms"], NEVER][0]
        dead = self._reports[self._reports["sent_ms"] < first_ms]
        dead = dead[dead["outcome"].isin(list(CAUSES))]
        if dead.empty or (chain and chain[0].id == dead["id"].iat[0]):
            return []
        entry = follow(chain_to(self._run, dead["id"].iat[0]), None)[0][0]
        more = f", and the next {len(dead) - 1:,} died too" if len(dead) > 1 else ""
        return [replace(entry, text=entry.text + more)]

    def _reaction(self, first: tuple[list[Journey], Response | None] | None) -> Iterable[str]:
        start_ms, reports = self._episode.start_ms, self._reports
        if len(self._arrived):
            heard_ms = self._arrived["delivered_ms"].min() - start_ms
            yield f"The DSO first heard after {lapse(heard_ms)}."
        elif len(reports):
            yield f"Of {counted(len(reports), 'report')} sent meanwhile, none reached the DSO."
        else:
            yield "No report was sent meanwhile."
        yield from self._steering.reaction("voltage" in self._episode.trouble)
        if first is None:
            yield from [] if len(self._steering.orders) else [self._why_no_call()]
        elif first[1]:
            yield f"The first answer took effect after {lapse(first[1].starts_ms - start_ms)}."
        else:
            last = first[0][-1]
            yield f"It called for more, and the {last.kind} to {last.receiver} {fate(last)}."
            if last.delivered_ms is not None:
                yield "No customer whose messages were kept acted on that."

    def _why_no_call(self) -> str:
        run, (start_ms, _, end_ms, _, _) = self._run, self._episode

        def covering(table: str) -> pd.DataFrame:
            rows = _timed(run, run.table(table, ("buyer", "==", "dso")))
            return rows[(rows["start"] < end_ms) & (rows["end"] > start_ms)]

        bids = covering("bids")
        if held_kw := bids.groupby("lot")["accepted_kw"].max().sum():
            calls = self._calls[self._calls["time"] < end_ms]
            called_kw = calls.groupby("seller")["kw"].last().sum()
            called = f"{called_kw:,.0f} of the {held_kw:,.0f} kW that it held"
            return f"The DSO was calling {called}, and asked for no more."
        if len(bids):
            why = "every bid was late" if (bids["outcome"] == "late").all() else "it took no bid"
        elif len(covering("auctions")):
            why = "no bid reached it"
        else:
            policy = run.scenario["dso"]["policy"]
            why = f'under the policy "{policy}" it had cleared no auction for that time'
        return f"The DSO had no contract to call, as {why}."

    def _switched(self, time_ms: int) -> list[str]:
        rows = self._changes[self._changes["time"] == time_ms].query("column != 'tap_pos'").head(3)
        return [f"{r.name} {_VERBS[r.column][int(r.value)]}" for r in rows.itertuples()]

    def _relief_kw(self, time_ms: int) -> float:
        latest = self._demand[self._demand["time"] <= time_ms].groupby("population").last()
        return float(latest[["dso_relief_kw", "eso_relief_kw"]].to_numpy().sum())


def _episodes(run: RunFolder, network: pd.DataFrame, column: str) -> list[_Episode]:
    is_bad = ((network[column] != "") | ~network["converged"]).to_numpy()
    edges = np.flatnonzero(np.diff(is_bad, prepend=False, append=False))
    times = network["time"].tolist()
    times.append(run.clock.end_ms if run.finished else max(times, default=0) + 1)
    episodes = []
    for first, after in edges.reshape(-1, 2).tolist():
        name = network[column].iat[first]
        state = "overloaded" if column == "overloaded" else "outside its voltage limits"
        trouble = f"{name} was {state}" if name else "The power flow had no solution"
        if name and network[column].iloc[first:after].nunique() > 1:
            trouble = f"The network, first at {name}, was {state}"
        substation = network["substation"].iat[first]
        episodes.append(_Episode(times[first], times[after - 1], times[after], trouble, substation))
    return episodes


def _timed(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """With every time as milliseconds since the start."""
    times = rows.select_dtypes("datetimetz")
    return rows.assign(**{c: times[c].astype("int64") - run.clock.epoch_ms for c in times})


def _when(run: RunFolder, time_ms: int) -> str:
    local = run.clock.local(time_ms)
    return f"{local:%H:%M:%S}".removesuffix(":00") + f" on {local.day} {local:%B}"
