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


def first_seeded(settings, path, radius=20, size=(240, 180)):
    """When a disc becomes a target, or None. `path` gives its x from the middle."""
    rng, (width, height) = np.random.default_rng(0), size
    disc = Actor(
        "a",
        textures.ellipse(radius, radius),
        textures.dead_leaves(rng, (200, 200), (40, 60, 220), 15),
        lambda t: Placement(width / 2 + path(t), height / 2),
    )
    floor = textures.dead_leaves(rng, size, contrast=20)
    tracker = Tracker("shm", {"foreground.enabled": True, **settings})
    frames = Simulation(floor, [disc], 60, 15, light=lambda t: 1)
    return next((t for frame, t, _ in frames if tracker.update(frame, t).tracks), None)


def swinging(start_s):
    return lambda t: 40 * np.sin(3 * t) if t > start_s else -999


@pytest.mark.parametrize("learn_s", [0, 1, 2])
def test_nothing_is_seeded_while_the_background_is_learnt(learn_s):
    assert learn_s < first_seeded({"foreground.learn_s": learn_s}, swinging(0.2)) < learn_s + 0.8


@pytest.mark.parametrize("size", [(240, 180), (640, 480)])
@pytest.mark.parametrize(("min_area", "seeded"), [(900, True), (1700, False)])
def test_the_least_area_is_in_pixels_of_the_frame(size, min_area, seeded):
    found = first_seeded({"foreground.min_area": min_area}, swinging(1.2), size=size)
    assert (found is not None) == seeded


def test_something_that_fills_over_half_of_the_picture_is_seeded():
    assert first_seeded({}, lambda t: 120 * (t - 3), radius=86, size=(240, 180)) is not None
