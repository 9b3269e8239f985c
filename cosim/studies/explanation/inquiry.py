"""Why one spell of a broken limit lasted as long as it did."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from cosim.core.units import DAY, MINUTE, NEVER
from cosim.core.words import counted, listed, minutes
from cosim.studies.explanation.chains import Chain, chain_of, in_effect, onward
from cosim.studies.explanation.episodes import Episode
from cosim.studies.explanation.journeys import CAUSES, Journey, chain_to, tolls
from cosim.studies.explanation.records import Records
from cosim.studies.explanation.steering import KINDS, ORDERS, Steering
from cosim.studies.explanation.timeline import (
    NETWORK,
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

_MARKET = ("tender", "bid", "award")
_CAUSES = {"eso": "the ESO's calls", "supplier": "the supplier's prices or warnings"}
_VERBS = {"in_service": ("went out", "came back"), "closed": ("opened", "closed")}


class Inquiry:
    """Follows the chain whose relief ended the episode, or else the first that answered it."""

    def __init__(self, records: Records, episode: Episode) -> None:
        self._records, self._episode = records, episode
        start_ms, last_ms, end_ms, _, substation = episode
        self._steering = Steering(records, start_ms, last_ms, end_ms)
        sent = ("sent_ms", ">=", start_ms), ("sent_ms", "<", end_ms)
        kinds = ("kind", "in", ["telemetry", "telemetry:live"])
        reports = records.table("messages", kinds, *sent).sort_values("sent_ms")
        own = reports[reports["sender"] == f"substation:{substation}"]
        self._reports = own if substation else reports
        self._arrived = self._reports.dropna(subset="delivered_ms")
        self._calls = records.calls(("buyer", "==", "dso"))
        self._changes = records.table("network_changes")
        self._demand = records.table("demand")

    def explanation(self) -> Explanation:
        records, (start_ms, last_ms, end_ms, trouble, _) = self._records, self._episode
        is_over = end_ms < records.clock.end_ms and records.run.finished
        decisive = self._decisive() if is_over and not self._switched(end_ms) else None
        answers = self._answers()
        first = onward(records, answers) if answers else None
        reports = self._arrived if len(self._arrived) else self._reports
        unanswered = (chain_to(records, reports["id"].iat[0]) if len(reports) else [], None)
        orders = self._steering.orders["id"]
        ordered = (chain_to(records, orders.iat[0]), None) if len(orders) else None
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
        sentences = [f"{trouble} for {length} from {records.when(start_ms)}."]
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
        died = [*tolls(records, start_ms, end_ms, ("telemetry", "dispatch", *KINDS, *ORDERS))]
        died += tolls(records, start_ms - 1.5 * DAY, end_ms, _MARKET)
        timeline = tuple(sorted(entries, key=lambda entry: entry.time_ms))
        finding = " ".join(sentences)
        return Explanation(records.clock, finding, start_ms, end_ms, timeline, uses, tuple(died))

    def _causes(self) -> list[str]:
        """Those of any conflict that lasted through the episode."""
        steps, episode = self._records.table("conflicts"), self._episode
        first, last = (set(steps.loc[steps["time"] == t, "cause"]) for t in episode[:2])
        causes = [_CAUSES[cause] for cause in sorted(first & last)]
        return causes + ["the DERMS's set-points"] * self._steering.blames_derms

    def _decisive(self) -> tuple[list[Journey], Response] | None:
        """The largest order that took effect just before the end, if relief truly rose then."""
        records, (_, last_ms, end_ms, _, substation) = self._records, self._episode
        if self._relief_kw(end_ms) <= self._relief_kw(last_ms):
            return None
        rows = records.between("responses", "starts", last_ms + 1, end_ms)
        rows = in_effect(records, rows[rows["more_kw"] > 0])
        hops = records.rows_with("hops", "message_id", rows["message_id"])
        local = hops[hops["link"] == f"wan:{substation}"]
        rows = rows[rows["message_id"].isin((local if len(local) else hops)["message_id"])]
        return chain_of(records, rows.loc[rows["more_kw"].idxmax()]) if len(rows) else None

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
        entry = follow(chain_to(self._records, dead["id"].iat[0]), None)[0][0]
        more = f", and the next {len(dead) - 1:,} died too" if len(dead) > 1 else ""
        return [replace(entry, text=entry.text + more)]

    def _reaction(self, first: Chain | None) -> Iterable[str]:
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
        records, (start_ms, _, end_ms, _, _) = self._records, self._episode

        def covering(table: str) -> pd.DataFrame:
            rows = records.table(table, ("buyer", "==", "dso"))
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
            policy = records.run.scenario["dso"]["policy"]
            why = f'under the policy "{policy}" it had cleared no auction for that time'
        return f"The DSO had no contract to call, as {why}."

    def _switched(self, time_ms: int) -> list[str]:
        rows = self._changes[self._changes["time"] == time_ms].query("column != 'tap_pos'").head(3)
        return [f"{r.name} {_VERBS[r.column][int(r.value)]}" for r in rows.itertuples()]

    def _relief_kw(self, time_ms: int) -> float:
        latest = self._demand[self._demand["time"] <= time_ms].groupby("population").last()
        return float(latest[["dso_relief_kw", "eso_relief_kw"]].to_numpy().sum())
