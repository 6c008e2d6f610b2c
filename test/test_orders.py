import math
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.special import log_expit

from occlusion_tracking.geometry.polygons import intersection
from occlusion_tracking.occlusion.orders import (
    Group,
    likely_orders,
    overlap_groups,
    plausible_orders,
)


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
