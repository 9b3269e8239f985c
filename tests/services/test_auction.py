import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from cosim.services.auction import clear
from support.models import quick


def cleared(*arguments):
    return clear(*(np.array(argument, dtype=float) for argument in arguments))


def merit_order(offered, costs, need):
    accepted = [0.0] * len(offered)
    for bid in sorted(range(len(offered)), key=lambda bid: costs[bid]):
        accepted[bid] = max(0, min(offered[bid], need))
        need -= accepted[bid]
    return accepted


@quick
@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 5)), min_size=1, max_size=25),
    st.integers(-10, 600),
    st.sampled_from([1, 1e-6, 300]),
)
def test_one_need_clears_in_merit_order_whatever_its_unit(bids, need, unit):
    offered, costs = zip(*bids, strict=True)
    accepted = cleared(offered, costs, [[unit] * len(bids)], [need * unit])
    assert accepted == pytest.approx(merit_order(offered, costs, need), abs=1e-6)


def test_a_slightly_cheaper_bid_wins_however_late_it_is_listed():
    costs = np.append(np.full(4999, 100.0), 99.99)
    accepted = cleared(np.ones(5000), costs, np.ones((1, 5000)), [3.5])
    assert np.flatnonzero(accepted).tolist() == [0, 1, 2, 4999]
    assert accepted[2] == pytest.approx(0.5)


def test_a_bid_is_priced_by_its_effect():
    assert cleared([100, 100], [10, 15], [[0.5, 1]], [120]) == pytest.approx([40, 100])


def test_one_bid_that_meets_two_needs_beats_two_cheaper_ones():
    accepted = cleared([50, 50, 50], [6, 6, 10], [[1, 0, 1], [0, 1, 1]], [30, 20])
    assert accepted == pytest.approx([10, 0, 20])


def test_equal_prices_in_different_places_are_not_ties():
    assert cleared([50, 50], [5, 5], [[0, 1]], [20]) == pytest.approx([0, 20])


def test_a_need_that_cannot_be_met_takes_every_bid_that_helps_and_no_other():
    assert cleared([5, 5, 5, 5], [1, 90, 0, 0], [[1, 0.1, 0, -1]], [99]).tolist() == [5, 5, 0, 0]


def test_a_need_that_no_bid_reaches_leaves_the_others_alone():
    assert cleared([50, 50], [1, 2], [[1, 1], [0, 1e-17]], [60, 10]) == pytest.approx([50, 10])


def test_with_no_bids_or_no_needs_nothing_is_bought():
    assert cleared([], [], [[]], [5]).tolist() == []
    assert cleared([5], [1], np.zeros((0, 1)), []).tolist() == [0]


@pytest.mark.parametrize("seed", range(10))
def test_several_needs_cost_what_the_plain_linear_programme_costs(seed):
    random = np.random.default_rng(seed)
    offered, costs = random.uniform(0, 100, 40), random.choice([0, 50, 51, 300], 40)
    effect = random.choice([0, 0.5, 1], (3, 40))
    need = 0.6 * effect @ offered
    accepted = cleared(offered, costs, effect, need)
    plain = linprog(costs, -effect, -need, bounds=[(0, kw) for kw in offered])
    assert costs @ accepted == pytest.approx(plain.fun)
    assert (effect @ accepted > need - 1e-6).all()
    assert ((accepted >= 0) & (accepted <= offered)).all()
