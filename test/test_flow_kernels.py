"""The kernels that follow points and find the foreground, against closed forms and OpenCV."""

import cv2
import numpy as np
import pytest
from support import clutter, viewed

from occlusion_tracking import _native

TARGET, CELLS = (120.0, 100.0, 40.0, 40.0, 0.0), (0.0, 0.0, 10.0, 10.0)
AXIS = (np.arange(12) - 5.5) / 8
POINTS = np.dstack(np.meshgrid(AXIS, AXIS))  # on the target's axes
INSIDE = np.s_[2:-2, 2:-2]


def smooth(seed=0):
    noise = np.random.default_rng(seed).normal(128, 250, (200, 240, 3))
    return np.uint8(cv2.GaussianBlur(noise, (0, 0), 2.5).clip(0, 255))


def warped(image, linear, shift):
    """About the target's centre."""
    centre = np.array(TARGET[:2])
    matrix = np.column_stack([linear, centre + shift - linear @ centre])
    return cv2.warpAffine(image, matrix, image.shape[1::-1], flags=cv2.INTER_CUBIC)


def track(before, after, shift=(0, 0)):
    return _native.Flow(viewed(before)).track(viewed(after), TARGET, TARGET, *shift)


def whole(image):
    """An inspection with every part in view."""
    view = viewed(image)  # every colour has even odds
    return _native.Parts(view, CELLS, False).inspect(view, CELLS)


@pytest.mark.parametrize("light", [(1, 0), (0.4, 0), (0.7, 50)])
@pytest.mark.parametrize("seed", range(4))
def test_points_and_their_fit_give_a_known_affine_map_in_any_light(seed, light):
    rng, image = np.random.default_rng(seed), smooth(seed)
    linear, shift = np.eye(2) + rng.uniform(-0.04, 0.04, (2, 2)), rng.uniform(-4, 4, 2)
    field = track(image, cv2.convertScaleAbs(warped(image, linear, shift), None, *light))
    back = np.linalg.inv(linear)
    misses = np.linalg.norm(40 * field.source - (40 * POINTS - shift) @ back.T, axis=2)
    assert np.median(misses) < 0.15
    assert np.mean(misses < 0.5) > 0.85
    motion = _native.Ownership().carry(field, whole(image))
    expected = np.column_stack([back - np.eye(2), -back @ shift / 40])
    assert motion.map == pytest.approx(expected.ravel(), abs=0.008)


def test_points_go_where_opencvs_do():
    before = smooth()[:, :, 1].copy()
    after = warped(before, np.array([[1.02, -0.03], [0.03, 1.02]]), (2.3, -1.4))
    starts = np.float32(40 * POINTS + TARGET[:2]).reshape(-1, 1, 2)
    theirs = cv2.calcOpticalFlowPyrLK(after, before, starts, None, winSize=(9, 9))[0]
    ours = (40 * track(before, after).source + TARGET[:2]).reshape(-1, 1, 2)
    assert np.median(np.linalg.norm(ours - theirs, axis=2)) < 0.15


def test_views_may_differ_in_size_angle_and_aspect():
    image = smooth()
    flow = _native.Flow(viewed(image, 118, 103, 112, 84, 0.4))
    target = (120.0, 100.0, 44.0, 36.0, 0.4)
    field = flow.track(viewed(image, 121, 99, 108, 86, 0.43), target, target, 0, 0)
    assert np.median(np.abs(field.source - POINTS)) * 40 < 0.15


def test_unrelated_and_plain_pictures_support_nothing():
    plain = np.full((200, 240), 90, np.uint8)
    assert track(plain, plain).texture.max() < 0.01
    for before, after in ((smooth(0), smooth(1)), (plain, plain)):
        assert _native.Ownership().carry(track(before, after), whole(before)).support < 0.1


def carried(frames):
    flow, ownership, parts = _native.Flow(viewed(frames[0])), _native.Ownership(), whole(frames[0])
    for frame in frames[1:]:
        motion = ownership.carry(flow.track(viewed(frame), TARGET, TARGET, 0, 0), parts)
    return ownership, motion


@pytest.mark.parametrize("seed", range(3))
def test_a_cover_takes_the_points_that_it_passes_and_a_change_takes_none(seed):
    scene, other = smooth(seed), smooth(seed + 10)
    covered = [np.hstack([other[:, -edge:], scene[:, edge:]]) for edge in range(90, 122, 2)]
    owned = carried(covered)[0].owned[INSIDE]
    assert owned[:, :2].mean() < 0.3
    assert owned[:, 5:].mean() > 0.85
    ownership, motion = carried(
        [cv2.addWeighted(scene, 1 - s, other, s, 0) for s in np.arange(16) / 15]
    )
    assert ownership.owned[INSIDE].mean() > 0.85
    assert motion.continuity > 0.5


@pytest.mark.parametrize("zoom", [0.96, 1.04])
def test_a_target_keeps_its_points_when_their_grid_lags_behind_its_size(zoom):
    image, ownership = smooth(), _native.Ownership()
    flow = _native.Flow(viewed(image))
    for step in range(1, 9):
        frame = warped(image, zoom**step * np.eye(2), (0, 0))
        earlier = (*TARGET[:2], *[40 * zoom ** (step - 1)] * 2, 0)
        motion = ownership.carry(flow.track(viewed(frame), earlier, earlier, 0, 0), whole(image))
    assert motion.ownership > 0.93
    assert max(motion.foreign_sides) < 0.7


@pytest.mark.parametrize(("side", "turns"), [(0, 0), (1, 2), (2, 3), (3, 1)])
def test_a_cover_marks_the_side_and_the_parts_that_it_came_over(side, turns):
    scene, other = smooth(0)[:, 20:220], smooth(10)
    covered = (np.hstack([other[:, -edge:], scene[:, edge:]]) for edge in range(70, 94, 2))
    frames = [np.pad(np.rot90(f, turns), ((0, 0), (20, 20), (0, 0))) for f in covered]
    ownership, motion = carried(frames)
    assert motion.foreign_sides[side] == 1
    assert motion.foreign_sides[side ^ 1] == 0
    parts = whole(frames[0])
    hidden = 0.8 * np.clip((0.9 - ownership.owned[INSIDE]) / 0.4, 0, 1)
    left = ownership.cover(parts, 0.8)
    assert left.shown == pytest.approx(parts.shown * (1 - hidden), abs=1e-5)
    assert left.visibility == pytest.approx(left.shown.mean(), abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_segment_has_the_moments_of_its_foreground(seed):
    rng, image, colours = np.random.default_rng(seed), clutter(seed), _native.ColourOdds(10, 10)
    cv2.ellipse(image, (120, 100), (20, 14), 40 * seed, 0, 360, (30, 30, 230), -1)
    colours.learn(viewed(image), 1.0)
    view = viewed(image, 116, 103, colours=colours)
    view.mask([((0, 0, 108, 200), np.float32([[0.5]]))])
    left, top, width, height = cells = (*rng.uniform(-2, 2, 2), *rng.uniform(7, 12, 2))

    axis = np.arange(_native.VIEW_CELLS) - (_native.VIEW_CELLS - 1) / 2
    x, y = np.meshgrid((axis - left) / width, (axis - top) / height)
    radius = 2 * (x**4 + y**4) ** 0.25
    foreground = ((view.chance - 0.5) / 0.3).clip(0, 1) * view.clear
    weights = foreground * ((1.6 - radius) / 0.4).clip(0, 1)
    means = [np.average(v, weights=weights) for v in (x, y)]
    spreads = [
        np.sqrt(np.average((v - mean) ** 2, weights=weights) + 1 / (12 * side**2))
        for v, mean, side in zip((x, y), means, (width, height), strict=True)
    ]
    areas = radius < 1, (radius > 1.3) & (radius < 2)
    shares = [foreground[area].sum() / view.clear[area].sum() for area in areas]
    assert shares[0] > 0.2
    assert _native.segment(view, cells) == pytest.approx([*means, *spreads, *shares], abs=1e-3)
