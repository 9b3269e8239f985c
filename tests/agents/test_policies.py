"""The default policies, on views made by hand."""

import numpy as np
import pytest

import cosim
from cosim.agents.operators.market import BID
from cosim.agents.policies import AggregatorPolicy, DermsPolicy, DsoPolicy, EsoPolicy, register
from cosim.agents.policies.aggregator import CallView
from cosim.agents.policies.derms import InstructionView
from cosim.agents.policies.dso import AuctionView, DispatchView
from cosim.agents.policies.eso import ReserveView
from cosim.core.units import MINUTE
from support.models import small_net


def rows(**columns):
    table = np.zeros(len(columns["kw"]), BID)
    for name, values in columns.items():
        table[name] = values
    return table


def dispatch(headroom, called=(0, 0), seen=(0, 0), relief=(0.01, 0.01)):
    """A cheap, slow contract and a dear, fast one, with a margin of 4 points."""
    contracts = rows(kw=[1000, 1000], utilisation_gbp_mwh=[100, 300], notice_ms=[20 * MINUTE, 0])
    arrays = ([headroom], [4], [0], [relief], called, [seen])
    return DsoPolicy().dispatch(DispatchView(0, contracts, *(np.array(a, float) for a in arrays)))


def test_a_bid_counts_by_its_effect_on_the_constraint():
    bids = rows(kw=[500, 500, 500], availability_gbp_mwh=[1, 10, 15])
    view = AuctionView(0, bids, np.array([4.0]), np.array([[0, 0.005, 0.01]]), cover=1.5)
    assert DsoPolicy().award(view) == pytest.approx([0, 200, 500])


def test_the_dso_calls_the_cheapest_when_there_is_time_and_the_fastest_when_there_is_not():
    assert dispatch(4.5) == pytest.approx([0, 0])
    assert dispatch(3) == pytest.approx([200, 0])
    assert dispatch(-2) == pytest.approx([0, 700])


def test_the_dso_does_not_call_again_for_what_its_telemetry_cannot_yet_show():
    assert dispatch(-2, called=(0, 700)) == pytest.approx([0, 700])


def test_the_dso_calls_more_when_a_call_was_not_delivered():
    assert dispatch(-2, called=(0, 700), seen=(0, 700)) == pytest.approx([400, 1000])


def test_the_dso_lets_the_dearest_go_first():
    assert dispatch(10, called=(500, 500), seen=(500, 500)) == pytest.approx([500, 380])


def test_the_dso_never_calls_what_would_not_help():
    assert dispatch(-50, relief=(0, -0.01)) == pytest.approx([0, 0])


def test_the_eso_ramps_up_holds_and_ramps_down():
    policy, called = EsoPolicy(), [0.0]
    for minute in range(9):
        hz = 49.7 if minute == 1 else 50
        called.append(
            policy.call(ReserveView(minute * MINUTE, hz, 250, called[-1], 49.8, 100, 5 * MINUTE))
        )
    assert called[1:] == [0, 100, 200, 250, 250, 250, 150, 50, 0]


def test_the_derms_meets_a_national_call_from_the_fastest_contracts():
    contracts = rows(kw=[10, 10], scale=[1000, 500], notice_ms=[MINUTE, 0])
    assert DermsPolicy().dispatch(InstructionView(0, contracts, 7000, 0)) == pytest.approx([2, 10])


def test_an_aggregator_calls_as_many_homes_as_the_share_needs():
    lots = (
        [6.0] * 4 + [80],
        [0.5] * 4 + [0.8],
        [4] * 4 + [1],
        [0, 1, 2, 3, 0],
        [True] * 4 + [False],
    )
    assert AggregatorPolicy().allocate(
        CallView(0, "constraint", *map(np.array, lots), 0)
    ).tolist() == [
        3,
        3,
        0,
        0,
        80,
    ]


def test_a_misspelt_override_is_refused_and_a_helper_is_not():
    with pytest.raises(ValueError, match='Did you mean "dispatch"'):
        register("misspelt")(type("Mine", (DsoPolicy,), {"despatch": lambda self, view: 0}))
    with pytest.raises(ValueError, match="another kind of policy"):
        register("misplaced")(type("Mine", (DsoPolicy,), {"allocate": lambda self, view: 0}))
    methods = dict.fromkeys(("dispatch", "dispatch2", "cheapest"), lambda self, view: 0)
    assert register("helped")(type("Mine", (DsoPolicy,), methods))


@pytest.mark.parametrize(
    ("key", "base", "method", "answer", "said"),
    [
        ("dso", DsoPolicy, "windows", [(0, np.nan)], "not a start and a later end"),
        ("dso", DsoPolicy, "windows", [(MINUTE, 0)], "not a start and a later end"),
        ("aggregators", AggregatorPolicy, "bid", 5, "three things"),
        ("aggregators", AggregatorPolicy, "bid", (1, -5, 100), "negative price"),
    ],
)
def test_a_meaningless_answer_ends_the_run(key, base, method, answer, said):
    register("wrong")(type("Wrong", (base,), {method: lambda self, view: answer}))
    with pytest.raises(cosim.RunError, match=said):
        cosim.run({"duration": "1 min", key: {"policy": "wrong"}}, network=small_net())


def test_a_built_in_policy_cannot_be_replaced():
    with pytest.raises(ValueError, match="built-in"):
        register("default")(type("Mine", (DsoPolicy,), {}))
