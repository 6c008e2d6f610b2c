import math
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, log_expit

from occlusion_tracking.filters.shm import switching
from occlusion_tracking.geometry.polygons import intersection
from occlusion_tracking.occlusion.depth_order import DepthOrder
from occlusion_tracking.occlusion.orders import (
    Group,
    front_to_back,
    likely_orders,
    overlap_groups,
    plausible_orders,
)
from occlusion_tracking.occlusion.prior import OrderPrior


@pytest.mark.parametrize("seed", range(10))
def test_groups_are_the_connected_components(seed):
    boxes = dict(
        enumerate(map(tuple, np.random.default_rng(seed).uniform(0, (200, 200, 60, 60), (25, 4))))
    )
    touching = np.array([[intersection(a, b) > 0 for a in boxes.values()] for b in boxes.values()])
    count, labels = connected_components(touching)
    groups = overlap_groups(boxes)
    assert {g.members for g in groups} == {tuple(np.flatnonzero(labels == n)) for n in range(count)}
    assert {p for g in groups for p in g.pairs} == {
        p for p in combinations(boxes, 2) if touching[p]
    }


@pytest.mark.parametrize("seed", range(15))
def test_each_look_counts_once_and_the_likeliest_comes_first(seed):
    rng = np.random.default_rng(seed)
    pairs = tuple(pair for pair in combinations(range(5), 2) if rng.random() < 0.6)
    depth = rng.normal(0, 2, 5)
    looks = {
        frozenset((a, b) if p.index(a) < p.index(b) else (b, a) for a, b in pairs)
        for p in permutations(range(5))
    }
    orders = likely_orders(Group(tuple(range(5)), pairs), lambda a, b: depth[b] - depth[a], 120)
    assert sorted(map(sorted, looks)) == sorted(sorted(order.pairs) for order in orders)
    for order in orders:
        assert all(
            order.nearest_first.index(a) < order.nearest_first.index(b) for a, b in order.pairs
        )
        assert order.log_prior == pytest.approx(
            sum(log_expit(depth[b] - depth[a]) for a, b in order.pairs)
        )
    assert all(depth[a] < depth[b] for a, b in orders[0].pairs)


def test_thirty_targets_in_a_heap_stay_within_the_cap():
    orders = likely_orders(
        Group(tuple(range(30)), tuple(combinations(range(30), 2))), lambda a, b: a - b, 8
    )
    assert len({order.pairs for order in orders}) == 8
    assert orders[0].nearest_first == tuple(range(29, -1, -1))


def test_a_fixed_pair_is_never_reversed():
    orders = likely_orders(
        Group((1, 2, 3), ((1, 2), (2, 3))), lambda a, b: -math.inf if a == 1 else 0, 8
    )
    assert len(orders) == 2
    assert all((2, 1) in order.pairs for order in orders)


def test_sure_pairs_switch_only_one_at_a_time():
    heap = Group((1, 2, 3), ((1, 2), (1, 3), (2, 3)))
    assert len(plausible_orders(heap, lambda a, b: 0.0, 8)) == 6
    kept = {order.nearest_first for order in plausible_orders(heap, lambda a, b: 5.0, 8)}
    assert kept == {(1, 2, 3), (2, 1, 3), (1, 3, 2)}


def three_in_a_heap(rng):
    boxes = {number: (*rng.uniform(0, 30, 2), 40, 40) for number in range(3)}
    depth = DepthOrder()
    for pair in combinations(boxes, 2):
        depth.set(*pair, rng.normal(0, 2))
    return OrderPrior(depth, boxes, 0.3)


@pytest.mark.parametrize("seed", range(5))
def test_the_prior_is_a_step_of_a_two_state_markov_chain(seed):
    prior = three_in_a_heap(np.random.default_rng(seed))
    for a, b in permutations(range(3), 2):
        chance, front = prior.switch_chance(a, b), expit(prior.depth.log_odds(a, b))
        after = np.array([[1 - chance, chance], [chance, 1 - chance]]) @ (front, 1 - front)
        assert 0 < chance < 0.3
        assert expit(prior.log_odds(a, b)) == pytest.approx(after[0])


def test_the_transition_of_a_pair_is_eq_14_and_a_fixed_pair_has_one_order():
    prior, group = three_in_a_heap(np.random.default_rng(0)), Group((0, 1), ((0, 1),))
    orders, chance = prior.orders(group, 9), prior.switch_chance(0, 1)
    assert prior.transition(orders, orders) == pytest.approx(switching(2, chance))
    for pair in ((0, 1), (1, 0)):
        assert [o.nearest_first for o in prior._replace(fixed={pair}).orders(group, 9)] == [pair]


def test_each_target_is_measured_once_behind_each_set_of_others():
    group, calls = Group((0, 1, 2), ((0, 1), (0, 2), (1, 2))), []

    def measure(number, front):
        calls.append(number)
        return number, set(front)

    orders = likely_orders(group, lambda a, b: 0.0, 9)
    for order, row in zip(orders, front_to_back(orders, measure), strict=True):
        ranked = order.nearest_first
        assert row == {n: (n, set(ranked[:index])) for index, n in enumerate(ranked)}
    assert len(calls) == 3 * 2**2
