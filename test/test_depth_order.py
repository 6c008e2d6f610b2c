from itertools import combinations

import numpy as np
import pytest

from occlusion_tracking.occlusion.depth_order import DepthOrder


@pytest.mark.parametrize("seed", range(20))
def test_consistent_pairs_are_all_kept(seed):
    rng, depth = np.random.default_rng(seed), DepthOrder()
    known = [pair for pair in combinations(rng.permutation(7).tolist(), 2) if rng.random() < 0.4]
    for front, back in known:
        depth.observe(front, back, rng.uniform(0.1, 5))
    order = depth.nearest_first(range(7))
    assert sorted(order) == list(range(7))
    assert all(order.index(front) < order.index(back) for front, back in known)


def test_a_cycle_gives_up_its_weakest_pair():
    depth = DepthOrder()
    for front, back, evidence in ((1, 2, 1), (2, 3, 4), (3, 1, 3)):
        depth.observe(front, back, evidence)
    assert depth.nearest_first([1, 2, 3]) == [2, 3, 1]


def test_odds_fade_once_apart_but_the_order_stays():
    depth = DepthOrder()
    depth.observe(2, 1, 5)
    depth.fade(10, [(1, 2)])
    assert depth.log_odds(2, 1) == 5
    assert depth.nearest_first([1, 2]) == [2, 1]
    depth.fade(10)
    assert depth.probabilities() == {}
    assert depth.nearest_first([1, 2]) == [2, 1]
