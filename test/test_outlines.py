"""Marked outlines on rims, glass, solids and covered cards, with both methods that follow edges."""

from functools import cache

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import clutter, follow, outlines

from occlusion_tracking import Config, State, Tracker
from occlusion_tracking.config import TargetConfig
from occlusion_tracking.evaluation import outline_error
from occlusion_tracking.geometry.polygons import bounding_box, box_corners
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.methods.contour.target import ContourTarget
from occlusion_tracking.simulation import Actor, Placement, Simulation, rims, scenes, textures

both = pytest.mark.parametrize("method", ["contour", "auto"])
CLIPS = {
    "cup": lambda seed: rims.cup(seed, frames=60),
    "glass": lambda seed: rims.cup(seed, opacity=0.4, frames=60),
    "ring": lambda seed: rims.ring(seed, frames=75),
    "swelling": rims.swelling,
    "tilting": rims.tilting_card,
    "printed": rims.card_and_bar,
    "plain": lambda seed: rims.card_and_bar(seed, printed=False),
}


@cache
def clip(name, seed):
    return tuple(zip(*CLIPS[name](seed), strict=True))


def run(method, frames, **mark):
    tracker = Tracker(method)
    target = tracker.add_target(**mark)
    return [tracker.update(frame, index / 30)[target] for index, frame in enumerate(frames)]


def errors(tracks, truth):
    """Endless where it is not measured."""
    return np.array(
        [
            outline_error(track.contour, outline) if track.state.measured else np.inf
            for track, outline in zip(tracks, truth, strict=True)
        ]
    )


def alone(outline, surface, path=lambda t: Placement(120, 90), frames=1, **options):
    actor = Actor("target", outline, surface, path)
    return Simulation(textures.plain(50, (240, 180)), [actor], frames, **options)


@both
@pytest.mark.parametrize("seed", [20, 21])
@pytest.mark.parametrize("name", ["cup", "glass", "ring", "swelling"])
def test_it_stays_on_the_marked_edge(name, seed, method):
    frames, truth = clip(name, seed)
    assert errors(run(method, frames, outline=truth[0]), truth).max() < 2


@both
@pytest.mark.parametrize("seed", [20, 21])
def test_a_flat_outline_keeps_its_corners_under_perspective(seed, method):
    frames, truth = clip("tilting", seed)
    affine = np.column_stack([truth[0], np.ones(4)])
    assert abs(affine @ np.linalg.lstsq(affine, truth[-1], rcond=None)[0] - truth[-1]).max() > 4
    assert run(method, frames, outline=truth[0])[-1].contour == pytest.approx(truth[-1], abs=2)


@both
@pytest.mark.parametrize(
    ("name", "seed"), [("printed", 20), ("printed", 21), ("printed", 22), ("plain", 20)]
)
def test_a_parallel_bar_is_not_taken_for_a_side(name, seed, method):
    frames, truth = clip(name, seed)
    tracks = run(method, frames, outline=truth[0])
    assert errors(tracks, truth).max() < (1.5 if name == "printed" else 5)
    assert tracks[len(tracks) // 2].state is State.PARTIAL
    assert tracks[-1].state is State.TRACKED


@pytest.mark.parametrize("radius", [44, 40])
def test_either_of_two_close_edges_can_be_marked(radius):
    surface = textures.plain(75, (101, 101))  # a faint lip around a bright disc
    cv2.circle(surface, (50, 50), 40, (230, 230, 230), -1, cv2.LINE_AA)
    scene = alone(textures.ellipse(44, 44), surface, lambda t: Placement(90 + 30 * t, 90), 60)
    mark = textures.ellipse(radius, radius) + 90
    last = follow(scene, marks={"rim": {"outline": mark}})[-1][0]["rim"]
    assert last.box[2:] == pytest.approx((2 * radius, 2 * radius), abs=2)


def test_the_texture_gives_the_turn_of_a_round_outline():
    scene = alone(textures.ellipse(45, 45), clutter(), lambda t: Placement(120, 90, t), 45)
    for result, truth in follow(scene, marks=outlines(scene)):
        assert result["target"].angle == pytest.approx(truth.placements["target"].angle, abs=0.05)


def test_the_size_does_not_drift_into_the_deformation():
    disc = textures.ellipse(40, 40), textures.plain((90, 200, 220))
    scene = alone(*disc, lambda t: Placement(120 + 30 * np.sin(np.pi * t), 90), 60)
    frames, tracker = [frame for frame, _, _ in scene], Tracker("contour", camera=scene.camera)
    tracker.add_target(outline=scene.truth(0).outlines["target"], width_m=0.08)
    for index in range(3601):
        pose = tracker.update(frames[index % 60], index / 30)[1].pose
    assert pose.position[2] == pytest.approx(0.24, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_shaky_outline_comes_out_smooth(seed):
    rng = np.random.default_rng(seed)
    scene = alone(textures.blob(rng, 60)[::2], textures.plain(200), frames=10)
    truth = scene.truth(0).outlines["target"]
    mark = truth + rng.normal(0, 2, truth.shape)
    contour = follow(scene, marks={"target": {"outline": mark}})[-1][0]["target"].contour
    assert len(contour) == len(mark)
    assert outline_error(contour, truth) < 0.6 * outline_error(mark, truth)


def test_true_corners_are_not_taken_for_a_shake():
    star = textures.ellipse(1, 1)[::8] * np.tile([[70], [45]], (8, 1))
    scene = alone(star, textures.plain(200), frames=10)
    result, truth = follow(scene, marks=outlines(scene))[-1]
    assert result["target"].contour == pytest.approx(truth.outlines["target"], abs=1)


@pytest.mark.parametrize("grow", [0.8, 1.2])
def test_a_rough_outline_goes_to_the_edge(grow):
    scene = alone(textures.blob(np.random.default_rng(0), 50), textures.plain(200), frames=3)
    truth = scene.truth(0).outlines["target"]
    mark = (truth - (120, 90)) * grow + (120, 90)
    result = follow(scene, marks={"target": {"outline": mark}})[-1][0]
    assert outline_error(result["target"].contour, truth) < 0.5


def test_an_outline_on_nothing_is_not_reported_as_tracked():
    scene = alone(textures.ellipse(10, 10), textures.plain(200), frames=5)
    results = follow(scene, marks={"wall": {"outline": box_corners((20, 20, 50, 40))}})
    assert not any(result["wall"].state.measured for result, _ in results)


@both
def test_a_rim_is_unseen_while_it_is_gone_and_found_in_another_place(method):
    frames, truth = map(list, clip("cup", 20))
    frames[25:40] = [clutter(3, rims.SIZE)] * 15
    frames[40:] = [np.roll(frame, -70, axis=1) for frame in frames[40:]]
    tracks = run(method, frames, outline=truth[0])
    assert not any(track.state.measured for track in tracks[25:40])
    assert errors(tracks[50:], [outline - (70, 0) for outline in truth[50:]]).max() < 2


def test_frames_may_change_between_colour_and_grey():
    frames, truth = clip("swelling", 20)
    for first in (0, 1):
        mixed = [frame[:, :, 1] if i // 5 % 2 == first else frame for i, frame in enumerate(frames)]
        assert errors(run("contour", mixed, outline=truth[0]), truth).max() < 2


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_auto_finds_the_outline_in_a_rough_box(seed):
    frames, _, truths = zip(*scenes.wanderer(seed, outline=True, frames=30), strict=True)
    truth = [t.outlines["target"] for t in truths]
    x, y, w, h = bounding_box(truth[0])
    tracks = run("auto", frames, box=(x - 0.1 * w, y - 0.03 * h, 1.15 * w, 1.12 * h))
    assert errors(tracks, truth).max() < 1.5


@pytest.mark.parametrize("seed", range(6))
def test_auto_invents_no_outline_in_a_box_of_mere_texture(seed):
    noise = np.random.default_rng(seed).integers(
        0, 256, (25 + 5 * seed, 30 + 6 * seed, 3), np.uint8
    )
    (track,) = run("auto", [cv2.resize(noise, (240, 200))], box=(70, 50, 90, 80))
    assert track.contour == pytest.approx(box_corners((70, 50, 90, 80)))


@pytest.mark.parametrize("outline", [False, True])
def test_the_one_call_for_a_clear_frame_equals_its_steps(outline):
    scene = scenes.wanderer(0, outline, frames=10)
    truth = scene.truth(0)
    mark = {"outline": truth.outlines["target"]} if outline else {"box": truth.boxes["target"]}
    whole, stepped = (ContourTarget(Region.of(TargetConfig(**mark)), Config(), None) for _ in "ab")
    for target in (whole, stepped):
        target.update(scene.render(0), 0.0, ())
    for frame in map(scene.render, range(1, 10)):
        report = whole.track.follow(frame, 1 / 30, 0.5, ())
        stepped.track.predict(1 / 30)
        stepped.track.search(frame, ())
        stepped.track.correct()
        stepped.track.adapt(frame, 1 / 30, 0.5)
        for ours, theirs in zip(report, stepped.track.report(), strict=True):
            assert_array_equal(ours, theirs)


@both
@pytest.mark.parametrize("shift", [(6, 3), (-8, 4), (12, -6)])
def test_an_outline_of_the_right_shape_in_the_wrong_place_goes_to_the_edge(shift, method):
    scene = alone(textures.ellipse(40, 40)[::21][:6], textures.plain(200), frames=3)
    truth = scene.truth(0).outlines["target"]
    track = run(method, [frame for frame, _, _ in scene], outline=truth + shift)[-1]
    assert track.state is State.TRACKED
    assert outline_error(track.contour, truth) < 0.5


@both
@pytest.mark.parametrize("light", [0, 0.05, 0.1])
def test_an_outline_waits_through_a_black_frame_and_starts_in_a_dim_one(light, method):
    frames, truth = clip("swelling", 20)
    tracks = run(method, [np.uint8(frames[0] * light), *frames], outline=truth[0])
    assert tracks[0].state.measured == (light > 0)
    assert not light or errors(tracks[:1], truth[:1]).max() < 2
    assert errors(tracks[1:], truth).max() < 2
