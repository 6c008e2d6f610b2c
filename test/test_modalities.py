"""The likelihoods of `jlf`'s colour, outline and appearance cues, against independent truth."""

import math

import cv2
import numpy as np
import pytest
from scipy import ndimage
from support import clutter

from occlusion_tracking import _native
from occlusion_tracking.config import Config, TargetConfig
from occlusion_tracking.cues.modalities import HomogeneousRegion, Sight, Snake
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.methods.following.followers import Followers
from occlusion_tracking.methods.jlf.appearance import Appearance
from occlusion_tracking.occlusion.orders import Order

RADIUS, CENTRE = 20, (79.5, 59.5)
MARK = Region.of(TargetConfig(box=(60, 40, 40, 40)))
AS_MARKED = np.array([*CENTRE, 0, 0])
MISMATCH = (90**2 - 255**2) / (90**2 + 255**2)  # the evidence of a wrong colour


def disc(inside=(40, 60, 200), outside=(120, 110, 60)):
    rows, columns = np.mgrid[:120, :160]
    depth = RADIUS - np.hypot(columns - CENTRE[0], rows - CENTRE[1])
    share = np.clip(depth + 0.5, 0, 1)[..., None]
    return np.uint8(share * inside + (1 - share) * outside)


def evidence(modality, image, warp, first=False):
    """Of each of its probes, from -1 to 1."""
    probes = modality.probes(Sight(image, AS_MARKED, 45), first)
    one = np.zeros(1, np.int32)
    members = [([p.template], p.window, np.array([warp], float), one, 0) for p in probes]
    ranks, weights = np.zeros((1, len(probes)), np.int32), np.ones(len(probes))
    return _native.score_jointly(members, 4, ranks, weights, True, 0)[0, :, 0]


@pytest.mark.parametrize("apart", [6, 14, 22, 30, 42])
@pytest.mark.parametrize("heading", [0, 1, 2.5])
def test_colour_evidence_is_the_share_of_two_discs_that_overlaps(apart, heading):
    colour = HomogeneousRegion(MARK)
    evidence(colour, disc(), AS_MARKED, first=True)
    warp = AS_MARKED + apart * np.array([math.cos(heading), math.sin(heading), 0, 0])
    inside, frame = evidence(colour, disc(), warp)

    half = math.acos(min(apart / (2 * RADIUS), 1))
    lens = (2 * half - math.sin(2 * half)) / math.pi
    ring = 1.15 * RADIUS  # the frame's mean radius
    cosine = (apart**2 + ring**2 - RADIUS**2) / (2 * apart * ring)
    arc = math.acos(min(cosine, 1)) / math.pi
    assert inside == pytest.approx(1 + (MISMATCH - 1) * (1 - lens), abs=0.12)
    assert frame == pytest.approx(1 + (MISMATCH - 1) * arc, abs=0.12)


@pytest.mark.parametrize("seed", range(4))
def test_a_pixel_has_the_colour_within_its_mahalanobis_gate(seed):
    rng, colour = np.random.default_rng(seed), HomogeneousRegion(MARK)
    own = rng.multivariate_normal(rng.uniform(60, 190, 3), np.cov(rng.normal(0, 9, (3, 9))), 500)
    colour._learn(own, 1.0)
    mean, pixels = own.mean(axis=0), np.uint8(own.mean(axis=0) + rng.uniform(-45, 45, (30, 30, 3)))

    spread = np.cov(own.T, bias=True) + colour.NOISE**2 * np.eye(3)
    spread += colour.SHADING**2 / colour.GATE * np.outer(mean, mean)
    squares = np.einsum("yxi,ij,yxj->yx", pixels - mean, np.linalg.inv(spread), pixels - mean)
    decided = abs(squares - colour.GATE) > 0.01
    assert 0.05 < np.mean(squares < colour.GATE) < 0.95
    assert np.array_equal((colour._matches(pixels) > 0)[decided], (squares < colour.GATE)[decided])


@pytest.mark.parametrize("grey", [False, True])
def test_edge_features_are_the_structure_tensors(grey):
    image = cv2.cvtColor(clutter(), cv2.COLOR_BGR2GRAY) if grey else clutter()
    planes = np.atleast_3d(image).astype(float).transpose(2, 0, 1)
    gradients = np.array([ndimage.sobel(p, 1) + 1j * ndimage.sobel(p, 0) for p in planes]) / 8
    energy, doubled = (abs(gradients) ** 2).mean(axis=0), (gradients**2).mean(axis=0)
    unit = 1 / (energy + Snake.CONTRAST**2)
    expected = [
        255 * energy * unit,
        128 + 127 * unit * doubled.real,
        128 + 127 * unit * doubled.imag,
    ]
    assert abs(Snake(MARK)._edges(image) - np.dstack(expected))[1:-1, 1:-1].max() <= 1


def test_outline_evidence_counts_the_edges_that_run_its_way():
    snake, image = Snake(MARK), disc()
    assert evidence(snake, image, AS_MARKED, first=True)[0] > 0.8
    none = evidence(snake, np.full_like(image, 90), AS_MARKED)[0]
    error = (255**2 + 127**2) / 3  # of an absent edge, over its three features
    assert none == pytest.approx((85**2 - error) / (85**2 + error), abs=0.12)

    rows, columns = np.mgrid[:120, :160]
    bearing = np.arctan2(rows - CENTRE[1], columns - CENTRE[0])
    spokes = np.uint8(128 + 100 * np.sin(24 * bearing))  # strong edges, all across the outline
    assert evidence(snake, spokes, AS_MARKED)[0] < -0.4

    whole = evidence(snake, image, AS_MARKED)[0]
    for share in (0.25, 0.5, 0.75):
        erased = np.where((abs(bearing) < math.pi * share)[..., None], image[0, 0], image)
        expected = share * none + (1 - share) * whole
        assert evidence(snake, erased, AS_MARKED)[0] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("shift", [(0, 0), (3, -2), (-6, 5)])
def test_the_appearance_likelihood_peaks_where_the_target_has_gone(shift):
    scene, followers, appearance = clutter(size=(160, 120)), Followers(Config()), Appearance(MARK)
    card, moved = clutter(1)[:40, :40], scene.copy()
    scene[40:80, 60:100] = card
    moved[40 + shift[1] : 80 + shift[1], 60 + shift[0] : 100 + shift[0]] = card
    followers.add(1, MARK)
    for image in (scene, moved):
        followers.predict(image, 1 / 30)
        (row,) = followers.observe_under([Order((1,), frozenset(), 0.0)], {1: 1.0}, {}, {})
    appearance.followed = followers.targets[1]
    appearance.expect([row[1]])
    offsets = np.mgrid[-10:10.1:0.25, -10:10.1:0.25].reshape(2, -1).T
    warps = AS_MARKED + np.pad(offsets, ((0, 0), (0, 2)))
    fit = appearance.log_likelihood(warps, np.zeros(len(warps), int))
    assert offsets[fit.argmax()] == pytest.approx(shift, abs=0.6)
