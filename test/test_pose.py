import cv2
import numpy as np
import pytest
from support import DISC_BOX, disc_scene, follow

from occlusion_tracking import Camera, InputError, Tracker
from occlusion_tracking.geometry.pose import pose_from_width
from occlusion_tracking.simulation import Placement


@pytest.mark.parametrize(
    ("model", "distortion"),
    [
        ("plumb_bob", ()),
        ("plumb_bob", (-0.2, 0.05, 0.001, -0.002, 0)),
        ("rational_polynomial", (0.1, 0.02, 0, 0, 0, 0.25, 0.01, 0)),
        ("equidistant", (0.03, -0.01, 0, 0)),
    ],
)
def test_position_inverts_opencvs_projection(model, distortion):
    camera = Camera(640, 480, 500, 510, 322, 236, distortion, model)
    points = np.array([[[0.3 + side * 0.04, -0.15, 0.9]] for side in (0, -1, 1)])
    project = (cv2.fisheye if model == "equidistant" else cv2).projectPoints
    pixels = project(points, np.zeros(3), np.zeros(3), camera.matrix, np.array(distortion, float))
    centre, left, right = pixels[0].reshape(3, 2)
    dx, dy = right - left
    pose = pose_from_width(
        camera, tuple(centre), np.arctan2(dy, dx), np.hypot(dx, dy), 0.08, np.eye(4)
    )
    assert pose.position == pytest.approx((0.3, -0.15, 0.9), rel=2e-3)
    assert pose.orientation == pytest.approx((0, 0, 0, 1), abs=1e-3)


def test_range_follows_size_and_ignores_tilt():
    def path(t):
        return Placement(79.5 + 40 * t, 89.5, t, 1 + 0.5 * t, squash=1 - 0.3 * t)

    for scene, truth in follow(
        disc_scene(30, path), marks={"disc": {"box": DISC_BOX, "width_m": 0.1}}
    ):
        true, pose = truth.placements["disc"], scene["disc"].pose
        z = 240 * 0.1 / (40 * true.scale)
        assert pose.position == pytest.approx(
            ((true.x - 119.5) * z / 240, 0, z), rel=0.01, abs=1e-3
        )
        assert abs(pose.position[2] - z) < 3 * np.sqrt(pose.covariance[2, 2])
        assert min(pose.covariance[3, 3], pose.covariance[4, 4]) > 100


@pytest.mark.parametrize(
    ("camera", "width_m"),
    [(None, 0.1), (Camera(240, 180, 99, 99, 0, 0), None), (Camera(640, 480, 99, 99, 0, 0), 0.1)],
)
def test_no_pose_without_a_matching_camera_and_a_width(camera, width_m):
    tracker = Tracker(camera=camera)
    disc = tracker.add_target(DISC_BOX, width_m=width_m)
    assert tracker.update(disc_scene().render(0), 0)[disc].pose is None


@pytest.mark.parametrize(
    "values",
    [
        (0, 0, 0, 0),
        ("wide", 9, 0, 0),
        (9, 9, 0, 0, [1] * 8),
        (9, 9, np.nan, 0),
        (9, 9, 0, 0, [1] * 5, "other"),
    ],
)
def test_a_bad_calibration_is_refused(values):
    with pytest.raises(InputError):
        Camera(640, 480, *values)


def test_opencvs_distortion_array_is_accepted_but_its_matrix_is_no_camera():
    assert Camera(9, 9, 9, 9, 0, 0, np.ones((1, 5))).distortion == (1.0,) * 5
    with pytest.raises(InputError, match="must be a Camera"):
        Tracker(camera=np.eye(3))
