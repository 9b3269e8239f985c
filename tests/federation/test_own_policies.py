"""Users' own policies in the whole federation: parameters, letters, figures and faults."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
import pytest
from pydantic import Field

import cosim
from cosim.agents import policies
from cosim.agents.policies import (
    DerPolicy,
    DsoPolicy,
    HomePolicy,
    HouseholdPolicy,
    SitePolicy,
    SupplierPolicy,
    register,
)
from support.runs import as_json, command, ms

MINUTE = 60_000
TOWN = {
    "start": "2026-01-14 18:00",
    "duration": "3 min",
    "network": {
        "generic": {"feeders": 1, "buses_per_feeder": 2},
        "tap_control": {"enabled": False},
    },
    "households": {"count": 60, "cars": {"share": 1}, "heat_pumps": {"share": 0.5}},
    "sites": {"count": 2},
    "ders": {"count": 2},
    "aggregators": {"count": 2},
    "dso": {"policy": "none"},
    "eso": {"policy": "none"},
    "comms": {"links": {"wan": {"latency": "20 s"}}},
}
ROLES = {
    "households": ("Household", "turn_down", "home", "the homes"),
    "sites": ("Site", "respond", "site", "the sites"),
    "ders": ("Der", "reactive", "der", "the DERs"),
    "aggregators": ("Aggregator", "allocate", "aggregator", "aggregator:0"),
    "supplier": ("Supplier", "price", "supplier", "the supplier"),
    "dso": ("Dso", "dispatch", "dso", "the DSO"),
    "derms": ("Derms", "dispatch", "derms", "the DERMS"),
    "eso": ("Eso", "call", "eso", "the ESO"),
}


def run(overrides=None, **chosen):
    for policy in chosen.values():
        register("own")(policy)
    return cosim.run(TOWN, {f"{section}.policy": "own" for section in chosen} | (overrides or {}))


def power_kw(result, population="households"):
    demand = result.table("demand", ("population", "==", population))
    return demand.set_index(np.array(ms(result, demand["time"])))["demand_kw"]


def chatty(base, method, heard):
    """Writes to the DSO at the start, notes what it hears, and counts its decisions."""

    def decide(self, view):
        self.decisions += 1
        self.record("decisions", self.decisions)
        if self.decisions == 1:
            self.send("dso", "hello", {"from": self.node})
            if self.node == "dso":
                self.send([node for _, _, node, _ in ROLES.values()], "news", 7.5)
        return getattr(base, method)(self, view)

    def receive(self, mail):
        heard.append((self.node, mail))

    return type(
        "Chatty", (base,), {method: decide, "receive": receive, "decisions": 0, "every_ms": 45_000}
    )


@pytest.mark.parametrize("cut", [False, True])
def test_every_role_sends_hears_and_records_across_the_modelled_network(cut):
    heard = []
    chosen = {s: chatty(getattr(policies, f"{r[0]}Policy"), r[1], heard) for s, r in ROLES.items()}
    # Each letter is sent several times before its acknowledgement is back, and is heard once.
    resent = {"comms.messages.policy": {"retries": 3, "timeout": "5 s"}}
    result = run(resent | {"comms.links.wan.loss": int(cut)}, **chosen)
    figures = result.table("policy_figures")
    for _, own in figures.groupby("agent"):
        assert {0, 45_000, 90_000, 135_000} <= set(ms(result, own["time"]))
    assert result.summary["policy_decisions"] == figures.groupby("agent")["value"].last().sum()
    assert figures["agent"].nunique() == 9
    heard = [(node, mail) for node, mail in heard if not (node == "dso" == str(mail.sender))]
    if cut:
        assert heard == []
        return
    senders = sorted(mail.sender for _, mail in heard if mail.kind == "hello")
    assert len(set(senders)) == len(senders) == 60 + 2 + 2 + 2 + 3
    assert {"home:59", "site:1", "der:0", "aggregator:1", "supplier", "eso"} <= set(senders)
    news = [(node, mail) for node, mail in heard if mail.kind == "news"]
    assert len({node for node, _ in news}) == 8
    assert sorted(row for node, mail in news if node == "home" for row in mail.member) == [
        *range(60)
    ]
    for _, mail in news:
        assert np.all(mail.content == 7.5) and np.all(mail.sender == "dso")
        assert np.all((mail.age_ms > 20_000) & (mail.age_ms <= 22_000))
    assert (result.table("messages")["kind"] == "policy:hello").sum() == 70


def test_a_letter_holds_what_was_so_when_it_was_sent():
    class Keeper(SupplierPolicy):
        every_ms = 1000
        seen: list = []  # noqa: RUF012

        def price(self, view):
            if view.now_ms == 0:
                self.send("dso", "seen", self.seen)
                self.send(["site:1", "site:0"], "kw", each=[5, 9])
            self.seen.append(view.now_ms)

    class Reader(DsoPolicy):
        def receive(self, letter):
            self.record("length", len(letter.content))

    class Sites(SitePolicy):
        def receive(self, letters):
            for member, kw in zip(letters.member, letters.content, strict=True):
                self.record(f"site{member}", kw)

    summary = run({"duration": "30 s"}, supplier=Keeper, dso=Reader, sites=Sites).summary
    assert [summary[f"policy_{name}"] for name in ("length", "site0", "site1")] == [0, 9, 5]
    assert Keeper.seen == []


class Peak(SupplierPolicy):
    every_ms = 2 * MINUTE

    def price(self, view):
        return {0: 600, 2 * MINUTE: 100}.get(view.now_ms)


@dataclass
class Thrifty(HouseholdPolicy):
    dear: float = 300

    def turn_down(self, view):
        return view.price_gbp_mwh > self.dear, view.called, view.called


class ThriftyHome(HomePolicy):
    dear: float = 300

    def turn_down(self, view):
        self.age_ms = view.price_age_ms
        self.record("homes", self.home.has_car)
        return view.price_gbp_mwh > self.dear, view.called, view.called


def test_homes_answer_a_price_when_it_arrives_alike_in_bulk_and_one_at_a_time():
    plain = run(supplier=Peak, households=HouseholdPolicy)
    bulk, each = (run(supplier=Peak, households=policy) for policy in (Thrifty, ThriftyHome))
    assert power_kw(bulk).equals(power_kw(each))
    cut_kw = (power_kw(plain) - power_kw(bulk)).dropna()
    assert cut_kw[0] == 0 and cut_kw[141_000] <= 0 and cut_kw[21_000] > 30
    assert cut_kw[21_000] / 7.36 == pytest.approx(round(cut_kw[21_000] / 7.36), abs=1e-9)
    assert bulk.summary["flexibility_delivered_kwh"] == bulk.summary["payback_kwh"] == 0
    assert each.summary["policy_homes"] == 60
    assert each.agents("households").agg("policy", lambda own: {p.age_ms for p in own}) == {21_000}
    for policy in (Thrifty, ThriftyHome):
        dearer = run({"households.parameters.dear": 700}, supplier=Peak, households=policy)
        assert power_kw(dearer).equals(power_kw(plain))


def test_the_supplier_learns_what_homes_used_only_once_readings_have_reached_it():
    views = []

    class Curious(SupplierPolicy):
        def price(self, view):
            views.append(view)

    outage = [{"node": "meter:0", "start": "0 s"}]
    result = run({"duration": "61 min", "comms.outages": outage}, supplier=Curious)
    assert [view.now_ms for view in views] == [0, 30 * MINUTE, 60 * MINUTE, 60 * MINUTE + 21_000]
    assert all(math.isnan(view.mean_home_kw) for view in views[:3])
    assert (views[3].read_share, views[3].age_ms) == (59 / 60, 30 * MINUTE + 21_000)
    true_kw = power_kw(result)[np.arange(30) * MINUTE].mean() / 60
    assert views[3].mean_home_kw == pytest.approx(true_kw, rel=0.06)  # less one home of sixty


def test_a_site_that_acts_on_its_own_serves_its_notice_and_is_not_counted_as_delivering():
    class Eager(SitePolicy):
        def respond(self, view):
            return 10 * view.size_kw

    longer = {"duration": "50 min", "sites.count": 12}
    plain, eager = (run(longer, sites=policy) for policy in (SitePolicy, Eager))
    cut_kw = (power_kw(plain, "sites") - power_kw(eager, "sites")).dropna()
    sold_kw = sum(site.size_kw for site in eager.agents("sites"))
    assert cut_kw[MINUTE] == 0 and 0.3 * sold_kw < cut_kw[49 * MINUTE] < 1.3 * sold_kw
    assert eager.summary["flexibility_delivered_kwh"] == 0


@pytest.mark.parametrize(("section", "role"), [*ROLES.items(), ("households", None)])
def test_an_exception_names_the_policy_the_agent_and_the_time(section, role, in_empty_folder):
    base, method, _, agent = role or ("Home", "turn_down", "", "home:0")
    Path("faulty.py").write_text(
        f"from cosim.agents.policies import {base}Policy, register\n"
        "@register('faulty')\n"
        f"class Faulty({base}Policy):\n"
        "    every_ms = 500\n"
        f"    def {method}(self, view):\n"
        "        1 / (view.now_ms - 1500)\n"
        f"        return super().{method}(view)\n"
    )
    Path("town.yaml").write_text(str(TOWN))
    arguments = ("town.yaml", "--plugin", "faulty.py", "--set", f"{section}.policy=faulty")
    assert command("run", *arguments, code=1).stderr.startswith(
        f'The policy "faulty" of {agent} failed in {method} at 2026-01-14 18:00:01.500+00:00: '
        "ZeroDivisionError: division by zero (faulty.py:6)"
    )


def test_an_answer_of_the_wrong_shape_is_not_blamed_on_a_line_of_ours():
    class Short(DerPolicy):
        def reactive(self, view):
            return [0] * 99

    with pytest.raises(cosim.RunError, match="failed in reactive") as caught:
        run({}, ders=Short)
    assert ".py:" not in str(caught.value)


@pytest.mark.parametrize(
    ("act", "said"),
    [
        (lambda p: p.send("dos", "a"), 'Did you mean "dso"'),
        (lambda p: p.send("meter", "a"), "no policy to write to"),
        (lambda p: p.send("site:2", "a"), "site:0 to site:1"),
        (lambda p: p.send("site", "a", each=[1]), "all 2 letters"),
        (lambda p: p.record("a b", 1), "not a name"),
        (lambda p: p.record("a", math.nan), "finite"),
    ],
)
def test_a_letter_or_a_figure_that_means_nothing_ends_the_run(act, said):
    with pytest.raises(cosim.RunError, match=said):
        run(supplier=type("Wrong", (SupplierPolicy,), {"price": lambda self, view: act(self)}))


def test_parameters_are_typed_merged_and_checked_with_their_place(in_empty_folder):
    @register("typed")
    class Typed(SupplierPolicy):
        share: Annotated[float, Field(le=1)] = 0.5
        hours: tuple[int, ...] = ()
        gain = 1
        shared: ClassVar[int] = 3

        def __init__(self):
            self.given = (self.share, self.hours, self.gain)
            self.gain = 9

    Path("a.yaml").write_text(
        "supplier:\n  policy: typed\n  parameters:\n    share: 2\n    hours: [4, 5]\n"
    )
    wrong = ("--set", "supplier.parameters.gain=high", "--set", "supplier.parameters.shared=1")
    found = as_json("check", "a.yaml", *wrong, code=2)["problems"]
    assert [(p["place"], p["key"].rpartition(".")[2]) for p in found] == [
        ("--set", "gain"),
        ("--set", "shared"),
        ("a.yaml:4", "share"),
    ]
    right = {"supplier.parameters.share": 1, "supplier.parameters.gain": 0.5}
    result = cosim.run(TOWN | {"extends": "a.yaml", "duration": "1 s"}, right)
    (supplier,) = result.agents("operators").select(lambda agent: agent.name == "supplier")
    assert supplier.policy.given == (1.0, (4, 5), 0.5)
    assert 'The __init__ of "typed" changes gain from the 0.5 given.' in result.notes
    notes = cosim.check(TOWN | {"extends": "a.yaml"}, {"supplier.policy": "default"})["notes"]
    assert 'supplier.parameters.share does nothing for "default".' in notes
