"""The Python side of `auto`'s cues, and its model of causes."""

from itertools import product
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from support import clutter

from occlusion_tracking import _native
from occlusion_tracking.config import AutoConfig
from occlusion_tracking.cues.correlation import CorrelationCue
from occlusion_tracking.cues.flow import Flow
from occlusion_tracking.cues.frame import Frame, FrameAnalysis
from occlusion_tracking.cues.match import Match
from occlusion_tracking.cues.plane import PlaneCue
from occlusion_tracking.cues.segmentation import Segment
from occlusion_tracking.geometry.oriented_box import OrientedBox
from occlusion_tracking.methods.following import causes

CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def analysed(frames):
    analysis = FrameAnalysis(AutoConfig())
    return [analysis.update(np.uint8(np.clip(frame, 0, 255)), 1 / 30) for frame in frames]


@pytest.mark.parametrize("shift", [(0, 0), (9, 0), (-22, 14), (3, -40)])
@pytest.mark.parametrize("gain", [1, 0.25])
def test_camera_motion_ignores_a_moving_thing(shift, gain):
    world, frames = clutter(0, (480, 400)), []
    for (dx, dy), left in (((0, 0), 60), (shift, 90)):
        frames.append(world[60 - dy : 300 - dy, 60 - dx : 380 - dx].copy())
        frames[-1][60:160, left : left + 90] = clutter(1, (90, 100))
    assert analysed([frames[0], gain * frames[1]])[1].shift == pytest.approx(shift, abs=1.2)


@pytest.mark.parametrize("step", [1, 3, 12])
def test_the_only_thing_before_a_plain_wall_is_not_the_camera(step):
    frames = np.random.default_rng(step).normal(120, 3, (5, 240, 320, 3))
    for frame, left in zip(frames, range(60, 60 + 5 * step, step), strict=True):
        frame[90:150, left : left + 50] = clutter(1, (50, 60))
    assert {frame.shift for frame in analysed(frames)} == {(0, 0)}


@pytest.mark.parametrize("light", [(0.2, 0.2, 0.2), (0.3, 0.7, 1.2), (1.5, 1.5, 1.5)])
@pytest.mark.parametrize("frames", [1, 3])
def test_gains_undo_a_sudden_light_and_go_back_with_it(light, frames):
    powers = [0, *np.linspace(0, 1, frames + 1), *np.linspace(1, 0, 60)]
    found = analysed([clutter() * np.power(light, power) + 0.5 for power in powers])
    assert np.multiply(found[frames + 1].gains, light) == pytest.approx(1, abs=0.05)
    assert found[-1].gains == pytest.approx((1, 1, 1), abs=0.06)


def test_a_channel_that_goes_black_leaves_the_others_their_gains():
    gains = analysed([clutter(), clutter() * np.array([0, 0.3, 1]) + 0.5])[1].gains
    assert gains == pytest.approx((1, 1 / 0.3, 1), rel=0.05)


def test_gains_outlast_a_dark_spell_and_ignore_a_large_thing():
    hand = clutter()
    hand[:, :110] = (20, 20, 60)
    found = analysed([clutter(), 0 * clutter(), clutter(), hand, clutter()])
    assert {frame.gains for frame in found} == {(1, 1, 1)}


@pytest.mark.parametrize("seed", range(6))
def test_the_plane_finds_a_homography_from_a_rough_guess(seed):
    rng, image, view = (
        np.random.default_rng(seed),
        cv2.GaussianBlur(clutter(seed), (0, 0), 1),
        _native.View(),
    )
    marked = OrientedBox(120, 100, *rng.uniform(40, 80, 2))
    cue = CorrelationCue(view, Frame(image), marked, AutoConfig())
    plane = PlaneCue(view, cue.centre(), CORNERS, True)
    whole = cue.centre().parts
    box = marked.changed(-0.3, -0.1, rng.uniform(-3, 3))
    corners = box.to_image(CORNERS + rng.uniform(-0.04, 0.04, (4, 2)))
    warp = cv2.getPerspectiveTransform(np.float32(marked.to_image(CORNERS)), np.float32(corners))
    frame = Frame(cv2.warpPerspective(image // 2, warp, image.shape[1::-1]))
    for _ in range(3):
        cue.look(frame, box)
        box, flatness = plane.align(box, box, whole, 1 / 30)
    assert flatness == 1
    assert plane.tilt.to_image(box, CORNERS) == pytest.approx(corners, abs=0.4)
    cue.look(Frame(clutter(seed + 9)), box)
    assert plane.align(box, box, whole, 1 / 30).flatness == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_box_extends_only_the_sides_that_lie_inside_another(seed):
    rng = np.random.default_rng(seed)
    angle, shares = rng.uniform(-3, 3), rng.uniform(0, 1, 4)
    box, other = (
        OrientedBox(*rng.uniform(90, 100, 2), *rng.uniform(30, 50, 2), angle) for _ in "ab"
    )

    def sides(of):
        corners = box.from_image(of.to_image(CORNERS))
        return np.column_stack([-corners.min(axis=0), corners.max(axis=0)]).ravel()

    expected = 0.5 + shares * np.maximum(sides(other) - 0.5, 0)
    assert sides(box.extended(other, shares)) == pytest.approx(expected)


def seen(likeness=1.0, colour=0.0, broken=0.0, intrusion=0.0, visibility=1.0):
    parts = SimpleNamespace(exposure=1.0, visibility=visibility)
    match = Match(None, None, parts, likeness, colour, likeness, likeness)
    return match, Flow(None, broken=broken, intrusion=intrusion), Segment(None)


def chances(model):
    return model.same, model.changed, model.covered, model.gone


@pytest.mark.parametrize("seed", range(4))
def test_the_causes_are_the_sum_over_every_history(seed):
    rng, model = np.random.default_rng(seed), causes.Causes(True)
    steps = [
        (seen(*rng.uniform(0, 0.6, 5) + np.array([0.4, -0.3, 0, 0, 0.4])), rng.uniform(0.01, 0.2))
        for _ in range(5)
    ]
    weights = np.array([np.zeros(9), causes._CHANGED, causes._COVERED, causes._GONE])
    totals = np.zeros(4)
    for history in product(range(4), repeat=len(steps)):
        chance = 1.0
        for before, now, (cues, dt) in zip((0, *history), history, steps, strict=False):
            stays = np.exp(-dt / causes._PERSISTENCE_S)
            chance *= stays * (before == now) + (1 - stays) / 4
            chance *= np.exp(weights[now] @ causes.Evidence.of(*cues))
        totals[history[-1]] += chance
    for cues, dt in steps:
        model.update(*cues, dt)
    assert chances(model) == pytest.approx(totals / totals.sum())


@pytest.mark.parametrize(
    ("cause", "cues"),
    [
        (0, seen()),
        (1, seen(0.55, 0.2)),
        (2, seen(0.55, -0.1, 0.3, 0.4, 0.6)),
        (3, seen(0.2, -0.3, 0.6, 0.5, 0.2)),
    ],
)
def test_one_falling_score_has_different_causes(cause, cues):
    model = causes.Causes(True)
    for _ in range(6):
        model.update(*cues, 1 / 30)
    assert chances(model)[cause] > 0.8
    assert (model.pace > 0.8) == (cause < 2)


@pytest.mark.parametrize(("continuity", "is_seen"), [(0.0, True), (0.8, False)])
def test_isolated_colours_outweigh_points_only_where_those_cannot_be_followed(continuity, is_seen):
    model, (match, flow, _) = causes.Causes(True), seen(0.55, 0.3, intrusion=0.9)
    for _ in range(6):
        model.update(match, flow._replace(continuity=continuity), Segment(None, 1.0), 1 / 30)
    assert model.is_seen == is_seen
