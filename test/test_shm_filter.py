import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from occlusion_tracking.filters.shm import ShmFilter, switching

F, Q, H = np.eye(4) + np.eye(4, k=2), 0.1 * np.eye(4), np.eye(2, 4)


def test_with_one_hypothesis_it_is_a_kalman_filter():
    reference = pytest.importorskip("filterpy.kalman").KalmanFilter(4, 2)
    reference.x, reference.F, reference.Q, reference.H = np.zeros(4), F, Q, H
    shm, rng = ShmFilter(np.zeros(4), np.eye(4)), np.random.default_rng(0)
    for step in range(30):
        y, r = rng.normal(step, 1, 2), np.diag(rng.uniform(0.1, 2, 2))
        reference.predict()
        reference.update(y, r)
        shm.predict(F, Q)
        shm.update([y], [r], H, switching(1, 0.1))
        assert_allclose(shm.estimate, reference.x)
        assert_allclose(shm.covariances[0], reference.P, atol=1e-12)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_each_step_equals_exact_enumeration(count):
    rng, alpha = np.random.default_rng(count), switching(count, 0.1)
    shm = ShmFilter(np.zeros(4), np.eye(4), count)
    for _ in range(4):
        shm.predict(F, Q)
        y, r = rng.normal(0, 1, (count, 2)), rng.uniform(0.2, 2, (count, 2, 1)) * np.eye(2)
        weights, means, covariances = (
            np.zeros((count, count)),
            np.zeros((count, count, 4)),
            np.zeros((count, count, 4, 4)),
        )
        for i, j in np.ndindex(count, count):
            m, p = shm.means[j], shm.covariances[j]
            weights[i, j] = (
                alpha[i, j]
                * shm.probabilities[j]
                * multivariate_normal.pdf(y[i], H @ m, H @ p @ H.T + r[i])
            )
            covariances[i, j] = np.linalg.inv(np.linalg.inv(p) + H.T @ np.linalg.inv(r[i]) @ H)
            means[i, j] = covariances[i, j] @ (
                np.linalg.solve(p, m) + H.T @ np.linalg.solve(r[i], y[i])
            )
        earlier = shm.best
        shm.update(y, r, H, alpha)
        assert_allclose(shm.probabilities, weights.sum(axis=1) / weights.sum())
        for i in range(count):
            within = np.average(covariances[i], 0, weights[i])
            assert_allclose(shm.means[i], np.average(means[i], 0, weights[i]))
            assert_allclose(
                shm.covariances[i],
                within + np.cov(means[i].T, aweights=weights[i], bias=True),
                atol=1e-12,
            )
        assert shm.best == weights.sum(axis=1).argmax()
        assert_allclose(shm.estimate, means[shm.best, earlier])  # Eq. 12


def test_densities_that_would_underflow_still_rank():
    shm = ShmFilter(np.zeros(4), np.eye(4), 2)
    shm.update([[900, 0], [800, 0]], [np.eye(2)] * 2, H, switching(2, 0.1))
    assert_allclose(shm.probabilities, [0, 1])


def test_blocks_equal_one_long_state():
    rng = np.random.default_rng(0)
    y, r = rng.normal(0, 1, (3, 2, 2)), rng.uniform(0.5, 2, (3, 2, 2))
    blocks, whole = (
        ShmFilter(np.zeros((2, 4)), [np.eye(4)] * 2, 3),
        ShmFilter(np.zeros(8), np.eye(8), 3),
    )
    blocks.update(y, r[..., None] * np.eye(2), H, switching(3, 0.1))
    whole.update(
        y.reshape(3, 4), r.reshape(3, 4, 1) * np.eye(4), np.kron(np.eye(2), H), switching(3, 0.1)
    )
    assert_allclose(blocks.probabilities, whole.probabilities)
    assert_allclose(blocks.means.reshape(3, 8), whole.means)


def test_a_bad_measurement_is_refused_and_changes_nothing():
    shm = ShmFilter(np.zeros(4), np.eye(4))
    for y, r in (([np.nan, 0], np.eye(2)), ([0, 0], -np.eye(2))):
        with pytest.raises(ValueError, match="must be numbers"):
            shm.update([y], [r], H, switching(1, 0.1))
    assert_allclose(shm.covariances[0], np.eye(4))
