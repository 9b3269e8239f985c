from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from cosim.services.auction import clear, clear_linked, uniform_prices
from cosim.services.merit_order import best_markup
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
    effect = random.choice([0, 0.5, 1], (3 + 3 * seed, 40))
    need = 0.6 * effect @ offered
    accepted = cleared(offered, costs, effect, need)
    plain = linprog(costs, -effect, -need, bounds=[(0, kw) for kw in offered])
    assert costs @ accepted == pytest.approx(plain.fun)
    assert (effect @ accepted > need - 1e-6).all()
    assert ((accepted >= 0) & (accepted <= offered)).all()


def least_by_brute_force(cost, rows, at_least):
    """Tries every corner of `rows @ x >= at_least`."""
    least = np.inf
    for corner in map(list, combinations(range(len(rows)), len(cost))):
        if abs(np.linalg.det(rows[corner])) > 1e-9:
            x = np.linalg.solve(rows[corner], at_least[corner])
            if (rows @ x >= at_least - 1e-7).all():
                least = min(least, cost @ x)
    return least


def small_case(seed):
    random = np.random.default_rng(seed)
    bids, needs = random.integers(2, 5), random.integers(1, 7)
    offered, cost = random.integers(1, 50, bids) * 1.0, random.integers(1, 20, bids) * 1.0
    effect = random.choice([0, 0.3, 0.7, 1], (needs, bids))
    return offered, cost, effect, random.uniform(0, 0.45, needs) * (effect @ offered)


@pytest.mark.parametrize("seed", range(30))
def test_small_auctions_and_their_uniform_prices_match_brute_force(seed):
    offered, cost, effect, need = small_case(seed)
    accepted, each = clear(offered, cost, effect, need), np.eye(len(cost))
    least = least_by_brute_force(
        cost, np.vstack([effect, each, -each]), np.concatenate([need, 0 * offered, -offered])
    )
    assert cost @ accepted == pytest.approx(least) and (effect @ accepted >= need - 1e-6).all()

    prices, won = uniform_prices(cost, effect, accepted), accepted > 0
    outlay = least_by_brute_force(
        effect @ accepted,
        np.vstack([effect.T[won], np.eye(len(need))]),
        np.concatenate([cost[won], 0 * need]),
    )
    assert prices @ accepted == pytest.approx(outlay) and (prices >= cost).all()


@pytest.mark.parametrize("seed", range(15))
def test_linked_bids_match_brute_force_and_keep_to_their_plant(seed):
    offered, cost, effect, need = small_case(seed)
    link, each = np.zeros((1, len(cost))), np.eye(len(cost))
    link[0, :2] = 1 / offered[:2]
    links = sparse.csc_array(link), np.ones(1)
    accepted = clear_linked(offered, cost, effect, need, np.ones(len(need)), links)
    rows = np.vstack([effect, each, -each, -link])
    least = least_by_brute_force(cost, rows, np.concatenate([need, 0 * offered, -offered, [-1]]))
    assert cost @ accepted == pytest.approx(least, rel=2e-3) and link @ accepted <= 1 + 1e-9


def test_a_scarce_linked_plant_goes_to_the_need_with_priority():
    both, link = np.full(2, 10.0), (sparse.csc_array([[1.0, 1.0]]), np.array([10.0]))
    accepted = clear_linked(both, np.array([9.0, 1]), np.eye(2), both, np.array([1, 0.02]), link)
    assert accepted == pytest.approx([10, 0])


def test_with_one_need_every_kw_of_effect_earns_the_dearest_accepted_price():
    cost, effect = np.array([10.0, 12, 30, 99]), np.array([[1, 0.5, 1, 1]])
    assert uniform_prices(cost, effect, np.array([5.0, 5, 1, 0])) == pytest.approx([30, 15, 30, 99])


@pytest.mark.parametrize(
    ("rival_kw", "pays_as_clear", "markup"),
    [
        (20.0, True, 2),  # the buyer cannot do without it, so it asks the most
        (100.0, False, 0.4),  # just under its rival, who wins a tie
        (100.0, True, 0.4),
    ],
)
def test_the_best_markup_is_the_best_reply_to_a_rival(rival_kw, pays_as_clear, markup):
    auction = (*(np.array([x]) for x in (10.0, 100.0, 15.0, rival_kw)), 60.0, 1.0)
    assert best_markup(np.arange(21) / 10, [auction], pays_as_clear) == markup
