import cv2
import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from occlusion_tracking import _native
from occlusion_tracking.config import ContourConfig, TargetConfig
from occlusion_tracking.cues.contour_hmm import MODEL, ContourCue
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.geometry.shapes import Shape
from occlusion_tracking.simulation import textures

LAYOUTS = {
    "bgr": lambda a: a[:, :, :3].copy(),
    "grey": lambda a: a[:, :, 0].copy(),
    "reversed channels": lambda a: a[:, :, 2::-1],
    "flipped and thinned": lambda a: a[::-1, ::2, 1],
    "fortran": lambda a: np.asfortranarray(a[:, :, :3]),
    "one pixel": lambda a: a[:1, :1, 0],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("samples", "spread"), [(16, 0), (11, 0.7), (2, 1.5)])
def test_sampling_is_bilinear_in_any_layout_and_off_the_image(layout, samples, spread):
    rng = np.random.default_rng(samples)
    image = LAYOUTS[layout](rng.integers(0, 256, (30, 41, 4), np.uint8))
    angles = rng.uniform(0, 7, 25)
    lines = np.column_stack([rng.uniform(-9, 50, (25, 2)), np.cos(angles), np.sin(angles)])
    assert_allclose(
        _native.sample_lines(image, lines, samples, 1.3, spread),
        oracles.sample_lines(image, lines, samples, 1.3, spread),
        atol=0.01,
    )


@pytest.mark.parametrize(("channels", "samples"), [(1, 16), (3, 16), (3, 9), (1, 22)])
def test_edge_likelihood(channels, samples):
    profiles = np.random.default_rng(samples).normal(0, 12, (20, channels, samples)).cumsum(axis=2)
    expected = [oracles.edge_likelihood(profile, 12, 0.8, 0.1) for profile in profiles]
    assert_allclose(_native.edge_likelihood(profiles, 12, 0.8, 0.1)[0], expected, atol=1e-3)


@pytest.mark.parametrize("edge", np.linspace(6, 7, 6))
def test_a_step_is_found_between_samples(edge):
    profile = 200 - 150 * np.clip(np.arange(16) - edge, 0, 1)
    log_ratio, position = _native.edge_likelihood(profile[None, None], 12, 0.8, 0.1)
    assert position[0, log_ratio.argmax()] == pytest.approx(edge, abs=1e-3)


@pytest.mark.parametrize("channels", [1, 3])
def test_colour_ratio(channels):
    rng = np.random.default_rng(channels)
    histograms = rng.dirichlet(np.full(4096, 0.5), 2)
    profiles = rng.uniform(0, 255, (9, channels, 13))
    expected = [oracles.colour_ratio(histograms, 0.9 * profile) for profile in profiles]
    assert_allclose(_native.colour_ratio(histograms, 0.9, profiles), expected, atol=1e-3)


@pytest.mark.parametrize(("channels", "samples"), [(1, 10), (1, 24), (3, 17), (3, 40)])
def test_likeness_to_a_learnt_edge(channels, samples):
    profiles = np.random.default_rng(samples).normal(0, 12, (9, channels, samples)).cumsum(axis=2)
    learnt = profiles[:, :, -10:] + np.random.default_rng(0).normal(0, 3, (9, channels, 10))
    expected = [oracles.likeness(*pair, 0.7) for pair in zip(learnt, profiles, strict=True)]
    assert_allclose(_native.likeness(learnt, profiles, 0.7), expected, atol=1e-3)


@pytest.mark.parametrize("channels", [1, 3])
def test_a_line_is_most_alike_where_it_was_learnt_however_strong_its_neighbours(channels):
    rng = np.random.default_rng(channels)
    profiles = (rng.normal(0, 1, (200, channels, 30)) * rng.uniform(2, 40, 30)).cumsum(axis=2)
    assert set(_native.likeness(profiles[:, :, 7:17], profiles, 0).argmax(axis=1)) == {7}


@pytest.mark.parametrize("shift", [(0, 0), (14, -9), (-25, 0), (6, 22)])
def test_the_lines_vote_for_the_shift_of_the_image(shift):
    image = textures.plain(60, (240, 240))
    outline = textures.blob(np.random.default_rng(0), 45) + 120
    cv2.fillPoly(image, [np.int32(outline * 16)], (90, 200, 220), cv2.LINE_AA, shift=4)
    shape, cue = Shape.of(Region.of(TargetConfig(outline=outline)), 32), ContourCue(ContourConfig())
    cue.learn_edges(shape, image, shape.initial)
    moved = np.roll(image, shift[::-1], axis=(0, 1))
    assert cue.vote_for_shift(shape, moved, shape.initial) == pytest.approx(shift, abs=4)


@pytest.mark.parametrize("seed", range(6))
def test_joint_matching_equals_every_alignment_tried(seed):
    rng = np.random.default_rng(seed)
    profiles = rng.uniform(0, 60, (rng.integers(2, 11), rng.choice([1, 3]), rng.integers(2, 7)))
    assert_allclose(
        _native.transitions(profiles, 1.5, 0.7, 20, 0.8, 0.8),
        oracles.transitions(profiles, 1.5, 0.7, 20, 0.8),
        atol=1e-4,
    )


def test_without_joint_matching_transitions_are_eq_5():
    table = _native.transitions(np.random.default_rng(0).random((9, 3, 16)), 2, 0, 20, 1, 1)
    jump = np.subtract.outer(np.arange(15), np.arange(15))
    assert_allclose(table, np.broadcast_to(-(jump**2) / 4, table.shape))


@pytest.mark.parametrize(("lines", "states"), [(1, 3), (2, 1), (9, 2), (6, 5), (4, 9), (3, 19)])
@pytest.mark.parametrize("sharpness", [0.3, 1, 3])
def test_viterbi_and_forward_backward_equal_every_path_tried(lines, states, sharpness):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        emission = rng.normal(0, sharpness, (lines, states))
        transition = rng.normal(0, sharpness, (lines, states, states))
        best, marginals = oracles.closed_paths(emission, transition)
        path, posterior = _native.decode(emission, transition)
        assert_array_equal(path, best)
        assert_allclose(posterior, marginals, atol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_beam_loses_nothing_on_peaked_lines(seed):
    rng, states = np.random.default_rng(seed), np.arange(15)
    peaks = 4 + seed + rng.integers(-1, 2, (4, 1))
    emission = -1.5 * (states - peaks) ** 2 + rng.normal(0, 1, (4, 15))
    transition = np.tile(-0.5 * np.subtract.outer(states, states) ** 2, (4, 1, 1))
    posterior = _native.decode(emission, transition)[1]
    assert (posterior == 0).any()
    assert_allclose(posterior, oracles.closed_paths(emission, transition)[1], atol=1e-4)


def test_the_last_line_must_agree_with_the_first():
    # An open chain would climb the spiral for free.
    emission, states = 2.0 * np.eye(8), np.arange(8)
    transition = np.tile(-1.0 * np.subtract.outer(states, states) ** 2, (8, 1, 1))
    path = _native.decode(emission, transition)[0]
    assert abs(path[-1] - path[0]) <= 2


@pytest.mark.parametrize("seed", range(4))
def test_which_lines_are_seen_equals_a_sum_over_every_pattern(seed):
    image = textures.dead_leaves(np.random.default_rng(seed), (120, 120))
    shape = Shape.of(Region.of(TargetConfig(box=(30, 30, 60, 50))), 12)
    cue = ContourCue(ContourConfig())
    cue.usual_evidence = -1.0  # so that clutter leaves the lines in doubt
    fit = cue.fit(shape, image, shape.initial, np.eye(5), shape.initial, 5, ())
    patterns = np.arange(2**12)[:, None] >> np.arange(12) & 1
    switches = (patterns != np.roll(patterns, 1, axis=1)).sum(axis=1)
    weights = np.exp(patterns @ fit.evidence - MODEL["switch_cost"] * switches)
    assert np.ptp(fit.seen) > 0.02
    assert fit.seen == pytest.approx(weights @ patterns / weights.sum(), abs=1e-5)


@pytest.mark.parametrize("grey", [False, True])
def test_samples_are_the_same_to_the_bit_in_any_layout(grey):
    rng = np.random.default_rng(0)
    image = rng.integers(256, size=(40, 50) if grey else (40, 50, 3), dtype=np.uint8)
    lines = np.column_stack([rng.uniform(-5, 55, (20, 2)), rng.normal(0, 0.7, (20, 2))])
    packed = _native.sample_lines(image, lines, 21, 0.9, 0.5)
    for other in (np.asfortranarray(image), image[..., ::-1].copy()[..., ::-1]):
        assert np.array_equal(_native.sample_lines(other, lines, 21, 0.9, 0.5), packed)
