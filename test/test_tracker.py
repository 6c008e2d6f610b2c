import dataclasses

import cv2
import numpy as np
import pytest
from support import DISC_BOX, disc_scene, follow

from occlusion_tracking import InputError, Tracker
from occlusion_tracking.config import METHODS
from occlusion_tracking.simulation import scenes, textures

FRAME = disc_scene().render(0)


@pytest.mark.parametrize("method", METHODS)
def test_targets_come_and_go(method):
    tracker = Tracker(method)
    assert tracker.update(FRAME, 0).tracks == ()
    cup, other = tracker.add_target(DISC_BOX, name="cup"), tracker.add_target((150, 20, 30, 30))
    scene = tracker.update(FRAME, 0.1)
    assert scene[cup] is scene["cup"]
    assert scene[other].name == f"target_{other}"
    assert sorted(scene.depth_order) == [cup, other]
    tracker.remove_target(other)
    assert tracker.update(FRAME, 0.2).depth_order == (cup,)
    assert tracker.add_target(DISC_BOX) not in (cup, other)
    tracker.reset()
    assert tracker.update(FRAME[:100], 0).tracks == ()


@pytest.mark.parametrize("method", METHODS)
def test_a_mark_waits_out_a_cameras_dark_first_frames(method):
    tracker = Tracker(method)
    disc = tracker.add_target(DISC_BOX)
    for index in range(5):
        assert not tracker.update(FRAME * 0, index / 30)[disc].state.measured
    for index in range(5, 10):
        track = tracker.update(FRAME, index / 30)[disc]
        assert track.state.measured
        assert track.center == pytest.approx((79.5, 89.5), abs=0.5)


def test_auto_settles_on_a_crisp_edge_and_keeps_any_other_box():
    tracker, rough = Tracker("auto"), (55, 68, 48, 46)
    disc = tracker.add_target(rough)
    assert tracker.update(FRAME, 0)[disc].box == pytest.approx(DISC_BOX, abs=0.5)
    tracker.remove_target(disc)
    patch, clutter = (
        tracker.add_target(rough),
        textures.dead_leaves(np.random.default_rng(0), (240, 180)),
    )
    assert tracker.update(clutter, 1)[patch].box == pytest.approx(rough, abs=0.5)
    assert tracker.update(np.roll(clutter, 5, 1), 1.03)[patch].box[0] == pytest.approx(60, abs=0.5)


def textured_frames(places):
    rng = np.random.default_rng(0)
    background, patch = textures.dead_leaves(rng, (240, 180)), textures.dead_leaves(rng, (50, 40))
    for x in places:
        frame = background.copy()
        frame[60:100, x : x + 50] = patch
        yield frame


@pytest.mark.parametrize("method", ["shm", "dbn", "jlf"])
@pytest.mark.parametrize("trouble", ["pause", "bursts", "bias", "haze"])
def test_templates_ride_out_odd_stamps_and_light(method, trouble):
    places = 40 + 3 * np.minimum(np.arange(25), 10 if trouble == "pause" else 25)
    tracker = Tracker(method)
    target = tracker.add_target((40, 60, 50, 40))
    for index, frame in enumerate(textured_frames(places)):
        stamp = {"pause": index / 30 + (index > 10), "bursts": index // 3 * 0.1 + index % 3 * 0.002}
        gain, bias = (
            {"bias": (1, -35), "haze": (0.6, 50)}.get(trouble, (1, 0)) if index > 10 else (1, 0)
        )
        lit = np.uint8(np.clip(gain * frame.astype(float) + bias, 0, 255))
        track = tracker.update(lit, stamp.get(trouble, index / 30))[target]
    assert track.state.measured
    assert track.center == pytest.approx((places[-1] + 24.5, 79.5), abs=3)


def test_an_opencv_contour_is_an_outline():
    tracker = Tracker()
    disc = tracker.add_target(outline=cv2.findContours(np.uint8(FRAME[:, :, 1] > 125), 0, 1)[0][0])
    assert tracker.update(FRAME, 0)[disc].center == pytest.approx((79.5, 89.5), abs=0.3)


def test_reset_brings_back_the_configured_targets():
    tracker = Tracker(config={"targets": {"cup": {"box": DISC_BOX}}})
    tracker.remove_target("cup")
    tracker.reset()
    assert tracker.update(FRAME, 0)["cup"].state.measured


def test_tracks_are_immutable_and_outlive_their_frame():
    run = follow(disc_scene(3))
    track = run[0][0]["disc"]
    assert track.contour.mean(axis=0) == pytest.approx((79.5, 89.5), abs=0.1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        track.name = "other"
    for array in (track.contour, track.covariance):
        with pytest.raises(ValueError, match="read-only"):
            array[0, 0] = 0


@pytest.mark.parametrize("method", METHODS)
def test_the_same_seed_gives_the_same_result(method):
    simulation, config = scenes.hiding(1, 0.2), {"contour": {"filter": "particles"}}
    simulation.frames = 35
    first, second = ([s["target"].box for s, _ in follow(simulation, method, config)] for _ in "12")
    assert first == second


@pytest.mark.parametrize("method", METHODS)
def test_frames_may_change_between_colour_and_grey_in_any_layout(method):
    tracker = Tracker(method)
    disc, grey = tracker.add_target(DISC_BOX), np.ascontiguousarray(FRAME[:, :, 1])
    same = np.dstack([grey] * 4)
    for index, frame in enumerate(
        [grey, same[:, :, :3], same, same[:, :, :1], np.asfortranarray(grey)]
    ):
        track = tracker.update(frame, index / 30)[disc]
        assert track.state.measured
        assert track.center == pytest.approx((79.5, 89.5), abs=0.5)


@pytest.mark.parametrize(
    ("mark", "cause"),
    [
        ({"box": (1, 2, 3)}, "four numbers"),
        ({"box": ((1, 2), (30, 40))}, "not two corners"),
        ({"box": (1, 2, 30, 0)}, "6 pixels or more"),
        ({"box": (1, 2, -30, 30)}, "6 pixels or more"),
        ({"box": (1, np.nan, 30, 30)}, "must be a number"),
        ({"box": (1, 2, 1e9, 30)}, "within"),
        ({"box": "1,2,30,30"}, "list of numbers"),
        ({"box": (500, 2, 30, 30)}, "outside the 240x180 image"),
        ({"box": (0, 0, 5000, 5000)}, "far larger"),
        ({}, "either a box or an outline"),
        ({"box": DISC_BOX, "outline": [(0, 0), (30, 0), (0, 30)]}, "either"),
        ({"outline": [(0, 0), (30, 30)]}, "three or more"),
        ({"outline": [(0, 0), (30, 30), (60, 61)]}, "too thin"),
        ({"outline": [(5, 5)] * 4}, "too thin"),
        ({"outline": [(0, 0), (90, 50), (90, 0), (0, 30)]}, "crosses itself"),
        ({"box": DISC_BOX, "name": "cup"}, "already"),
        ({"box": DISC_BOX, "name": ""}, "printable"),
        ({"box": DISC_BOX, "width_m": -1}, "width_m"),
        ({"box": DISC_BOX, "width": 1}, "did you mean 'width_m'"),
    ],
)
def test_a_bad_mark_is_refused_with_its_cause(mark, cause):
    tracker = Tracker()
    cup = tracker.add_target(DISC_BOX, "cup")
    tracker.update(FRAME, 0)
    with pytest.raises(InputError, match=cause):
        tracker.add_target(**mark)
    assert tracker.update(FRAME, 1).depth_order == (cup,)


@pytest.mark.parametrize(
    ("frame", "stamp", "cause"),
    [
        (None, 6, "NumPy array"),
        (FRAME / 255, 6, "uint8"),
        (FRAME[:, :, :2], 6, "grey"),
        (FRAME[:0], 6, "sides"),
        (FRAME[:100], 6, "earlier ones were 240x180"),
        (FRAME, 4, "time went back"),
        (FRAME, np.nan, "stamp"),
        (FRAME, 10**400, "stamp"),
        (FRAME, "6", "stamp"),
    ],
)
def test_a_bad_frame_is_refused_and_loses_nothing(frame, stamp, cause):
    tracker = Tracker()
    disc = tracker.add_target(DISC_BOX)
    tracker.update(FRAME, 5)
    with pytest.raises(InputError, match=cause):
        tracker.update(frame, stamp)
    assert tracker.update(FRAME, 5)[disc].state.measured


def test_a_box_outside_the_first_frame_costs_only_that_target():
    tracker = Tracker()
    tracker.add_target((900, 0, 30, 30), "far")
    disc = tracker.add_target(DISC_BOX)
    with pytest.raises(InputError, match=r"'far'.*outside"):
        tracker.update(FRAME, 0)
    assert tracker.update(FRAME, 0).depth_order == (disc,)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(10))
def test_any_marks_frames_and_stamps_give_finite_tracks(method, seed):
    rng = np.random.default_rng(seed)
    tracker = Tracker(method, {"contour": {"filter": ("ukf", "particles")[seed % 2]}})
    height, width = rng.integers(8, 120, 2)
    for _ in range(3):
        size = rng.uniform(6, 3 * min(width, height), 2)
        tracker.add_target((*(rng.uniform(3, (width - 3, height - 3)) - size / 2), *size))
    for stamp in np.cumsum(rng.choice([0, 1e-9, 0.03, 0.03, 5, 1e5], 30)):
        blocks = rng.integers(0, rng.choice([1, 256, 256]), (15, 15, 3), np.uint8)
        for track in tracker.update(blocks.repeat(8, 0).repeat(8, 1)[:height, :width], stamp):
            assert np.isfinite([*track.box, *track.velocity, track.angle]).all()
            assert min(track.box[2:]) > 0
            assert np.linalg.eigvalsh(track.covariance).min() > 0
            assert 0 <= track.visibility <= 1
            assert 0 <= track.confidence <= 1
