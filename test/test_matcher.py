import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import map_coordinates

from occlusion_tracking import _native
from occlusion_tracking.config import TargetConfig
from occlusion_tracking.cues.template import WARP_SIZES, TemplateCue
from occlusion_tracking.filters.kalman import Gaussian
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.simulation import textures

IMAGE = cv2.GaussianBlur(textures.dead_leaves(np.random.default_rng(0), (200, 200)), (0, 0), 1)
BLOB = textures.blob(np.random.default_rng(0), 32) + 100
MOVES = np.array([7.3, -5.6, 0.08, 0.05, 0.03, -0.03, 0.02, -0.02])


def homography(parameters, radius):
    x, y, angle, scale, stretch, shear, p, q = np.pad(parameters, (0, 8 - len(parameters)))
    c, s = radius * np.exp(scale) * np.array([np.cos(angle), np.sin(angle)])
    return np.array([[c, -s, x], [s, c, y], [0, 0, 1]]) @ [
        [1 + stretch, shear, 0],
        [shear, 1 - stretch, 0],
        [p, q, 1],
    ]


def started(image, warp="translation", features="image", outline=BLOB):
    region = Region.of(TargetConfig(outline=outline))
    cue = TemplateCue(region, warp, features)
    cue.start(cue.window(image, region.box, 0), cue.initial)
    return cue, region.box


def find(cue, box, image, front=()):
    prior = Gaussian(cue.initial, np.diag([100, 100, *[0.01] * 6][: cue.size]))
    return cue.match(cue.window(image, box, 16), prior, 16, front)


@pytest.mark.parametrize("warp", WARP_SIZES)
@pytest.mark.parametrize(
    ("grey", "gain", "bias"), [(False, 1, 0), (True, 1, 0), (False, 0.7, 15), (True, 1.2, -10)]
)
def test_a_warp_made_by_opencv_is_recovered_under_any_light(warp, grey, gain, bias):
    image = IMAGE[:, :, 1] if grey else IMAGE
    cue, box = started(image, warp)
    true = cue.initial + MOVES[: cue.size]
    motion = homography(true, cue.radius) @ np.linalg.inv(homography(cue.initial, cue.radius))
    moved = cv2.convertScaleAbs(
        cv2.warpPerspective(image, motion, (200, 200)), alpha=gain, beta=bias
    )
    match = find(cue, box, moved)
    expected = cv2.perspectiveTransform(BLOB[None], motion)[0]
    assert np.linalg.norm(cue.outline(match.parameters)[0] - expected, axis=1).mean() < 0.3
    assert match.evidence > 0.5


def test_wavelet_templates_tell_textures_of_one_grey_apart():
    rows, columns = np.indices((200, 200))
    image = np.uint8(90 + 60 * (rows % 2))
    image[80:120, 80:120] = 90 + 60 * (columns % 2)[80:120, 80:120]
    square = textures.rectangle(30, 30) + 99.5
    for features, alike in (("image", True), ("wavelet", False)):
        cue, box = started(image, features=features, outline=square)
        there = cue.views[0].score(
            cue.window(image, box, 50), cue.initial + np.array([[45, 0]]), [], False
        )
        assert (there[0, 0] > 0) == alike


def test_a_front_layer_masks_what_it_covers():
    cue, box = started(IMAGE)
    moved = np.roll(IMAGE, (4, -6), (0, 1))
    moved[:, :100] = IMAGE[:, :100]  # a twin, where the target was
    front, _ = started(IMAGE, outline=[(0, 0), (99.5, 0), (99.5, 199), (0, 199)])
    assert_allclose(find(cue, box, moved).parameters, cue.initial, atol=1)
    match = find(cue, box, moved, [(front.views[0], front.initial)])
    assert_allclose(match.parameters - cue.initial, (-6, 4), atol=0.1)
    assert 0.2 < match.visible < 0.45


class Oracle:
    """A template whose mask is its right half, and its scores in plain NumPy."""

    def __init__(self, rng, window, image, home):
        self.points = np.column_stack([rng.uniform(-1, 1, (37, 2)), np.full(37, 1 / 37)])
        mask = np.zeros((8, 8))
        mask[1:7, 4:7] = 1
        self.image, self.native = image, _native.Template(self.points, self.points, mask, 4 / 3, 15)
        self.native.learn(window, home, 1, 0)
        self.values = self.look(home, 1)

    def place(self, warp):
        return cv2.perspectiveTransform(self.points[None, :, :2].copy(), homography(warp, 15))[0]

    def look(self, warp, order):
        at = self.place(warp).T[::-1]
        return np.array([map_coordinates(self.image[:, :, c], at, order=order) for c in range(3)])

    def evidence(self, warp):
        square = ((self.look(warp, 0) - self.values) ** 2).mean(axis=0)
        return (100 - square) / (100 + square) / 37

    def hidden(self, warp, front):
        u, v = cv2.perspectiveTransform(
            self.place(warp)[None], np.linalg.inv(homography(front, 15))
        )[0].T
        return (u > 0) & (u < 1) & (abs(v) < 1)


@pytest.mark.parametrize("size", [2, 4, 6, 8])
def test_joint_scores_equal_plain_numpy(size):
    rng, (rows, columns) = np.random.default_rng(size), np.indices((64, 64))
    image = np.dstack([4.0 * columns, 4.0 * rows, 2.0 * (rows + columns)])  # ramps survive blurring
    window, home = (
        _native.Window(np.uint8(image), 0, 0, 1),
        np.array([32.0, 32, 0, 0, 0, 0, 0, 0])[:size],
    )
    oracles = [Oracle(rng, window, image, home) for _ in range(3)]
    states = home + rng.uniform(-0.6, 0.6, (3, 20, size)) * MOVES[:size]
    ranks, importance = np.array([rng.permutation(3) for _ in range(20)]), np.array([0.5, 1, 2])
    members = [([oracles[k].native], window, states[k], np.zeros(20), k) for k in range(3)]

    expected = np.zeros((4, 3, 20))
    for n, k in np.ndindex(20, 3):
        evidence = importance[k] * oracles[k].evidence(states[k, n])
        covers = np.array(
            [
                oracles[k].hidden(states[k, n], states[j, n]) & (ranks[n, j] < ranks[n, k])
                for j in range(3)
            ]
        )
        seen = ~covers.any(axis=0)
        expected[:3, k, n] = evidence @ seen, seen.mean(), evidence.sum()
        expected[3, :, n] += (covers & (covers.sum(axis=0) == 1)) @ evidence
    assert_allclose(
        _native.score_jointly(members, size, ranks, importance, False, 0), expected, atol=1e-3
    )
    assert_allclose(
        _native.score_jointly(members, size, ranks, importance, False, np.inf)[:, 0],
        expected[:, 0],
        atol=1e-3,
    )


def test_many_candidates_peak_where_opencv_does():
    cue, box = started(IMAGE, outline=textures.rectangle(40, 40) + 99.5)
    moved = cv2.convertScaleAbs(np.roll(IMAGE, (-3, 5), (0, 1)), alpha=0.8, beta=20)
    shifts = np.dstack(np.meshgrid(np.arange(-8, 9), np.arange(-8, 9))).reshape(-1, 2)
    scores = cue.views[0].score(cue.window(moved, box, 10), cue.initial + shifts, [], True)
    reference = cv2.matchTemplate(
        moved[72:128, 72:128], IMAGE[80:120, 80:120], cv2.TM_CCOEFF_NORMED
    )
    assert scores[:, 0].argmax() == reference.argmax()


def test_eq_7_is_large_along_stripes_and_small_across_them():
    stripes = np.uint8(128 + 60 * np.sin(np.indices((200, 200))[1] / 5))
    cue, box = started(stripes)
    across, along = find(cue, box, stripes).variance
    assert across == pytest.approx(2 / 12**2, rel=0.2)  # one over the mean squared gradient
    assert along > 1e4 * across
