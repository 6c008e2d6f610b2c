import numpy as np
import pytest
from support import error

from occlusion_tracking import Tracker
from occlusion_tracking.simulation import Actor, Placement, Simulation, textures


@pytest.mark.parametrize("method", ["shm", "contour"])
def test_what_walks_in_becomes_one_target_and_ends_after_it_leaves(method):
    rng = np.random.default_rng(0)
    surface = textures.dead_leaves(rng, (64, 64), (40, 60, 220), 25)
    walker = Actor(
        "target_1", textures.ellipse(18, 26), surface, lambda t: Placement(-160 + 130 * t, 90)
    )
    simulation = Simulation(
        textures.dead_leaves(rng, (240, 180), contrast=20), [walker], 130, light=lambda t: 1
    )
    tracker = Tracker(method, {"foreground.enabled": True, "lost_after_s": 0.5})
    run = [(tracker.update(frame, stamp), truth) for frame, stamp, truth in simulation]
    assert {track.id for scene, _ in run for track in scene} == {1}
    assert max(error(*run[index], "target_1") for index in range(50, 85)) < 2
    assert run[-1][0].tracks == ()
    assert tracker.marked == {}


def test_the_hole_that_something_leaves_is_no_target():
    parked = Actor(
        "a",
        textures.ellipse(18, 26),
        textures.plain((40, 60, 220)),
        lambda t: Placement(120 if t < 1.2 else -99, 90),
    )
    tracker = Tracker("shm", {"foreground.enabled": True})
    for frame, stamp, _ in Simulation(
        textures.plain(130, (240, 180)), [parked], 60, light=lambda t: 1, shutter=0
    ):
        assert tracker.update(frame, stamp).tracks == ()
