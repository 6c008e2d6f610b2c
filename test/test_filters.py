import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from occlusion_tracking import _native
from occlusion_tracking.config import TargetConfig
from occlusion_tracking.filters import kalman, particles
from occlusion_tracking.filters.kalman import Gaussian
from occlusion_tracking.filters.motion import Motion
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.geometry.shapes import Shape


def random_covariance(rng, size):
    root = rng.normal(0, 0.4, (size, size))
    return root @ root.T + 0.1 * np.eye(size)


def cut_ellipse(state, lines):
    inverse = np.linalg.inv([[state[2], state[3]], [state[3], state[4]]])
    starts, ways = (lines[:, :2] - state[:2]) @ inverse, lines[:, 2:] @ inverse
    return np.array(
        [np.roots([d @ d, 2 * p @ d, p @ p - 1]).max() for p, d in zip(starts, ways, strict=True)]
    )


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_kalman_update_is_the_textbooks(count):
    rng = np.random.default_rng(count)
    mean, covariance = rng.normal(0, 1, 5), random_covariance(rng, 5)
    values, noise = rng.normal(0, 1, count), rng.uniform(0.1, 1, count)
    spread = covariance[:count, :count] + np.diag(noise)
    gain = covariance[:, :count] @ np.linalg.inv(spread)
    ours, log_density = kalman.update(Gaussian(mean, covariance), values, noise.tolist())
    assert_allclose(ours.mean, mean + gain @ (values - mean[:count]))
    assert_allclose(ours.covariance, covariance - gain @ spread @ gain.T, atol=1e-12)
    assert_allclose(log_density, multivariate_normal(mean[:count], spread).logpdf(values))


@pytest.mark.parametrize("count", [1, 3, 14])  # too few lines leave the shape undetermined
@pytest.mark.parametrize("seed", range(5))
def test_the_ukf_agrees_with_filterpy(seed, count):
    reference = pytest.importorskip("filterpy.kalman")
    rng = np.random.default_rng(seed)
    shape = Shape.of(Region.of(TargetConfig(box=(20, 30, 60, 40 + 5 * seed))), 14)
    lines = shape.normal_lines(shape.initial)[:count]
    mean = np.concatenate([shape.initial, np.zeros(5)]) + rng.normal(0, 1, 10)
    covariance = random_covariance(rng, 10)
    observed, variance = rng.normal(0, 1, count), rng.uniform(0.1, 1, count)

    points = reference.JulierSigmaPoints(10, kappa=1)
    ukf = reference.UnscentedKalmanFilter(
        10, count, 1, lambda x: cut_ellipse(x, lines), lambda x, dt: x, points
    )
    ukf.x, ukf.P, ukf.Q = mean.copy(), covariance.copy(), np.zeros((10, 10))
    ukf.predict()
    ukf.update(observed, np.diag(variance))

    table = np.column_stack([lines, observed, variance])
    ours = _native.unscented_update(shape, mean, covariance, mean, covariance, table)
    assert_allclose(ours[0], ukf.x, atol=1e-4)
    assert_allclose(ours[1], ukf.P, atol=1e-4)


def test_the_iterated_ukf_is_exact_from_a_wide_prior():
    shape = Shape.of(Region.of(TargetConfig(box=(20, 30, 60, 40))), 24)
    true, lines = shape.initial, shape.normal_lines(shape.initial + 0.5)
    table = np.column_stack([lines, cut_ellipse(true, lines), np.full(24, 0.01)])
    prior = np.concatenate([true + 6, np.zeros(5)]), 100 * np.eye(10)
    mean, _ = _native.unscented_update(shape, *prior, true + 0.2, 0.01 * np.eye(5), table)
    assert_allclose(mean[:5], true, atol=0.01)


@pytest.mark.parametrize("dt", [1e-4, 1 / 30, 2.0])
def test_motion_equals_van_loans_discretisation(dt):
    rng = np.random.default_rng(0)
    memories, density = np.array([1.0, 1.0, 0.2]), np.diag([0.0, 0.0, 3.0])
    density[:2, :2] = random_covariance(rng, 2)
    drift, noise = np.zeros((6, 6)), np.zeros((6, 6))
    drift[:3, 3:], drift[3:, 3:], noise[3:, 3:] = np.eye(3), -np.diag(1 / memories), density
    blocks = expm(dt * np.block([[-drift, noise], [np.zeros((6, 6)), drift.T]]))
    f = blocks[6:, 6:].T
    q = f @ blocks[:6, 6:]

    motion, belief = (
        Motion(dt, memories, density),
        Gaussian(rng.random(6), random_covariance(rng, 6)),
    )
    assert_allclose(motion.matrices(), (f, q), rtol=1e-5, atol=1e-16)
    assert_allclose(motion.predict(belief).mean, f @ belief.mean)
    assert_allclose(motion.predict(belief).covariance, f @ belief.covariance @ f.T + q, rtol=1e-5)


def test_resampling_keeps_expected_counts():
    rng = np.random.default_rng(0)
    weights = rng.dirichlet(np.full(200, 0.2))
    assert (
        abs(np.bincount(particles.resample(weights, rng), minlength=200) - 200 * weights).max() < 1
    )


def test_particles_reach_the_closed_form_posterior_of_a_sharp_likelihood():
    rng = np.random.default_rng(0)
    cloud = particles.draw(Gaussian(np.zeros(3), np.eye(3)), 4000, rng)
    cloud = particles.correct(
        cloud, lambda x: -0.5 * ((x[:, :2] - 1) ** 2).sum(axis=1) / 0.0025, rng
    )
    mean, covariance = particles.moments(cloud)
    assert_allclose(mean[:2], 1 / 1.0025, atol=0.01)
    assert_allclose(np.diag(covariance), [0.0025, 0.0025, 1], rtol=0.25)


@pytest.mark.parametrize("first", range(0, 32, 5))
def test_consensus_ignores_a_third_of_the_ring(first):
    rng, angles = np.random.default_rng(first), np.arange(32) * np.pi / 16
    jacobian = np.column_stack([np.cos(angles), np.sin(angles), np.ones(32)])
    residual = jacobian @ (2, -1, 0.5) + rng.normal(0, 0.1, 32)
    good = np.roll(np.arange(32) >= 11, first)
    residual[~good] -= rng.uniform(3, 6, 11)
    shift, covariance = _native.consensus(
        jacobian, residual, np.full(32, 0.04), np.ones(32), 9 * np.eye(3), 2
    )
    assert_allclose(
        shift, np.linalg.lstsq(jacobian[good], residual[good], rcond=None)[0], atol=0.03
    )
    assert_allclose(
        np.diag(covariance),
        np.diag(0.04 * np.linalg.inv(jacobian[good].T @ jacobian[good])),
        rtol=0.2,
    )
