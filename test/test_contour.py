import math

import numpy as np
import pytest
from support import DISC_BOX, disc_scene, error, errors, follow

from occlusion_tracking import State, Tracker
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import Actor, Placement, scenes, textures

PARTICLES = {"contour": {"filter": "particles"}}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("grey", "config"), [(False, None), (True, None), (False, PARTICLES)])
def test_a_rough_box_settles_on_the_edge_and_stays(seed, grey, config):
    simulation = scenes.wanderer(seed, grey=grey, frames=40)
    x, y, w, h = simulation.truth(0).boxes["target"]
    grow = (1.2, 0.85)[seed % 2]
    mark = (x + w * (0.58 - grow / 2), y + h * (0.42 - grow / 2), w * grow, h * grow)
    run = follow(simulation, config=config, marks={"target": {"box": mark}})[3:]
    assert errors(run, "target").max() < 1.5
    assert np.median(errors(run, "target")) < 0.3
    assert min(iou(s["target"].box, t.boxes["target"]) for s, t in run) > 0.88


@pytest.mark.parametrize("seed", range(3))
def test_an_outline_follows_an_affine_warp(seed):
    simulation = scenes.wanderer(seed, outline=True, frames=50)
    mark = simulation.truth(0).outlines["target"] + (3, -2)
    for scene, truth in follow(simulation, marks={"target": {"outline": mark}})[3:]:
        track = scene["target"]
        assert np.linalg.norm(track.contour - truth.outlines["target"], axis=1).mean() < 1
        assert track.angle == pytest.approx(truth.placements["target"].angle, abs=0.04)


def test_an_ellipse_passes_through_a_circle():
    run = follow(disc_scene(40, lambda t: Placement(100, 90, 0.4, squash=0.7 + 0.5 * t)))
    assert min(iou(s["disc"].box, t.boxes["disc"]) for s, t in run) > 0.96


def test_velocity_comes_from_stamps_when_frames_are_skipped():
    simulation, tracker = disc_scene(60), Tracker("contour")
    disc = tracker.add_target(DISC_BOX)
    for index in (0, 1, 2, 6, 7, 15, 16, 18, 30, 31, 32, 40):
        scene = tracker.update(simulation.render(index), 1.7e9 + index / 30)
    assert scene[disc].velocity == pytest.approx((60, 15), rel=0.1)


@pytest.mark.parametrize("shade", [(40, 40, 40), (120, 120, 120), (90, 200, 220)])
def test_a_bar_makes_it_partial_without_moving_it(shade):
    surface = textures.dead_leaves(np.random.default_rng(0), (64, 200), shade)
    bar = Actor(
        "bar",
        textures.rectangle(12, 200),
        surface,
        lambda t: Placement(30 + 150 * t, 90, depth=0),
        False,
    )
    run = follow(disc_scene(36, others=[bar]))
    assert errors(run, "disc").max() < 1
    assert State.PARTIAL in {s["disc"].state for s, t in run if t.visibility["disc"] < 0.8}
    assert run[-1][0]["disc"].state is State.TRACKED


def test_what_is_off_the_image_is_unobserved():
    run = follow(disc_scene(75, lambda t: Placement(79.5 - 130 * math.sin(1.3 * t), 89.5)))
    for scene, truth in run:
        track, visible = scene["disc"], truth.visibility["disc"]
        if visible == 0:
            assert not track.state.measured
        elif track.state.measured:
            assert error(scene, truth, "disc") < 1.5
            assert track.visibility == pytest.approx(visible, abs=0.25)
    assert run[-1][0]["disc"].state is State.TRACKED


@pytest.mark.parametrize(
    ("seed", "wait", "turn_back"), [(0, 0.5, False), (1, 1.5, True), (2, 3.5, False)]
)
def test_it_admits_hiding_and_finds_the_target_again(seed, wait, turn_back):
    marks = {"target": {"box": scenes.hiding(seed).truth(0).boxes["target"], "width_m": 0.1}}
    run = follow(scenes.hiding(seed, wait, turn_back), marks=marks)
    covered = [s["target"] for s, t in run if t.visibility["target"] < 0.01]
    assert covered[0].state is State.HIDDEN
    assert covered[-1].state is (State.LOST if wait > 3 else State.HIDDEN)
    assert all(t.pose is None and t.visibility == 0 == t.confidence for t in covered)
    assert np.all(np.diff([np.trace(t.covariance) for t in covered]) > 0)
    assert run[-1][0]["target"].pose
    assert error(*run[-1], "target") < 1


@pytest.mark.parametrize("seed", range(6))
def test_passing_targets_keep_identity_and_tell_their_order(seed):
    run = follow(scenes.passing(seed, frames=60))
    assert run[0][0].in_front("a", "b") == 0.5
    assert run[-1][0].in_front("a", "b") == pytest.approx(0.5, abs=0.1)
    overlaps = [(s, pair) for s, t in run for pair, share in t.overlap.items() if share > 0.2]
    assert overlaps
    for scene, (front, back) in overlaps:
        assert scene.in_front(front, back) > 0.8
        assert scene.depth_order == (scene[front].id, scene[back].id)
        assert scene[back].occluded_by == (scene[front].id,)
        assert scene[front].occluded_by == ()
    assert max(error(*run[-1], name) for name in "ab") < 1


def test_a_hidden_target_does_not_take_its_twin():
    twin = Actor(
        "twin",
        textures.ellipse(21, 21),
        textures.plain((90, 200, 220)),
        lambda t: Placement(140, 104, depth=0),
    )
    run = follow(disc_scene(60, others=[twin]))
    assert errors(run, "twin").max() < 2
    assert error(*run[-1], "disc") < 1


@pytest.mark.parametrize("gain", [0.5, 1.15])
def test_it_survives_a_jump_of_exposure(gain):
    run = follow(disc_scene(20, light=lambda t: gain if t > 0.3 else 1))
    assert all(scene["disc"].state is State.TRACKED for scene, _ in run)


@pytest.mark.parametrize("config", [None, PARTICLES])
@pytest.mark.parametrize("cover", ["black", "noise"])
def test_a_covered_lens_leaves_it_lost_and_its_size_alone(cover, config):
    simulation, tracker, rng = disc_scene(), Tracker("contour", config), np.random.default_rng(0)
    disc, frame = tracker.add_target(DISC_BOX), simulation.render(0)
    tracker.update(frame, 0)
    for index in range(1, 200):
        blank = rng.integers(0, 256 if cover == "noise" else 1, frame.shape, np.uint8)
        track = tracker.update(blank, index / 10)[disc]
        assert not track.state.measured
    assert track.state is State.LOST
    assert track.box[2:] == pytest.approx((40, 40), rel=0.3)
    tracks = [tracker.update(frame, 20 + index / 30)[disc] for index in range(10)]
    assert iou(tracks[-1].box, DISC_BOX) > 0.9


def test_a_mark_on_nothing_is_not_reported_as_tracked():
    run = follow(disc_scene(5), marks={"wall": {"box": (170, 20, 40, 40)}})
    assert not any(scene["wall"].state.measured for scene, _ in run)
