"""A flat target must not take a parallel edge for its side and keep a small covariance."""

import numpy as np
import pose_scenes
import pytest
from pose_scenes import BAR_MOVES, Look
from scipy.spatial.transform import Rotation

from occlusion_tracking import Tracker
from occlusion_tracking.simulation.planes import Plane


def with_bar(move, seed, look, method):
    errors = pose_scenes.run_with_bar(move, seed, look, method, frames=28)
    return np.array([e[:3] if e and e.source == "shape" else [np.nan] * 3 for e in errors]).T


# Two bars at once remain a limit, which the benchmark measures.
@pytest.mark.parametrize("move", [move for move in BAR_MOVES if move != "grips"])
def test_a_parallel_bar_leaves_the_pose_right_or_its_covariance_wide(move):
    methods = {500: "auto", 501: "contour", 502: "contour", 503: "auto"}  # a seed for each shade
    runs = [with_bar(move, seed, Look.of(seed), method) for seed, method in methods.items()]
    ranges, tilts, nees = np.hstack(runs)
    assert np.mean(nees < 5) > 0.95
    assert np.mean((ranges < 0.01) & (tilts < 3)) > 0.8


@pytest.mark.parametrize("shade", ["dark", "light"])
def test_a_distant_card_admits_what_its_other_sides_cannot_settle(shade):
    look = Look(shade, plain_bar=True, plain_card=True, still=True, grey=True, far=True)
    _, _, nees = with_bar("stops on", 500, look, "contour")
    assert nees.max() < 5


@pytest.mark.parametrize("change", ["light", "shaking"])
def test_a_clear_view_stays_precise_when_no_side_has_slid(change):
    rng = np.random.default_rng(500)
    studio = pose_scenes.studio("pinhole", rng)
    (still,) = pose_scenes.flight("rectangle", rng, 1, 30)
    tracker = Tracker("contour", camera=studio.camera)
    card = tracker.add_target(outline=still.pixels(studio.camera), **pose_scenes.size("rectangle"))
    for index in range(20):
        sway = np.sin(0.8 * index) * (change == "shaking")
        turn = Rotation.from_rotvec([0, 0.04 * sway, 0]).as_matrix() @ still.turn
        plane = Plane(still.outline, still.texture, still.position * (1 + 0.01 * sway), turn)
        gain = 0.7 if change == "light" and index > 8 else 1
        pose = tracker.update(np.uint8(gain * studio.render([plane])), index / 30)[card].pose
        miss = pose_scenes.error(pose, plane)
        assert miss.range < 0.003
        assert miss.tilt < 1
        assert pose.covariance[2, 2] < (0.01 * plane.position[2]) ** 2
