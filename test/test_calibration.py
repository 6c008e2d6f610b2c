"""CameraInfo as drivers fill it in: lens models, mistakes, and stereo pairs."""

from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from occlusion_tracking import Camera, InputError, Pose
from occlusion_tracking.geometry.camera import checked_camera
from occlusion_tracking.geometry.camera_fields import CameraFields, Images
from occlusion_tracking.geometry.plausibility import ImplausibleError, once
from occlusion_tracking.geometry.pose import in_image_frame

POINTS = np.random.default_rng(0).uniform((-0.5, -0.4, 1), (0.5, 0.4, 2), (20, 3))
RAYS = POINTS[:, :2] / POINTS[:, 2:]
BROWN = (-0.2, 0.05, 0.001, -0.002, 0.01)
RATIONAL = (*BROWN, 0.1, 0.02, 0.003)
FISHEYE = (0.03, -0.01, 0.004, -0.002)


def info(fx=500, fy=504, cx=322, cy=236, size=(640, 480), tx=0.0, ty=0.0, **changes):
    k, p = (fx, 0, cx, 0, fy, cy, 0, 0, 1), (fx, 0, cx, tx, 0, fy, cy, ty, 0, 0, 1, 0)
    return replace(CameraFields(*size, k, (0.0,) * 5, "plumb_bob", p=p), **changes)


def check(fields, **images):
    doubts = []
    return checked_camera(fields, Images(**images), doubts.append), doubts


@pytest.mark.parametrize(
    ("model", "given", "true"),
    [
        ("plumb_bob", RATIONAL, RATIONAL),
        ("plumb_bob", (*BROWN, 0, 0, 0), BROWN),
        ("plumb_bob", BROWN[:2], (*BROWN[:2], 0, 0)),
        ("rational_polynomial", BROWN, BROWN),
        ("rational_polynomial", (*RATIONAL, 0, 0, 0, 0, 0.01, 0.02), None),
        ("", RATIONAL, RATIONAL),
        ("radtan", BROWN[:4], None),
        ("radial-tangential", BROWN[:4], None),
        ("Brown Conrady", BROWN, BROWN),
        ("Plumb Bob", BROWN, BROWN),
        ("pinhole", (0,) * 19, (0,) * 4),
        ("none", (), (0,) * 4),
        ("equidistant", (*FISHEYE, 0), FISHEYE),
        ("equidistant", (*FISHEYE[:2], 0, 0, *FISHEYE[2:], 0, 0), FISHEYE),
        ("fisheye", FISHEYE, FISHEYE),
        ("Kannala Brandt4", (*FISHEYE, *(0,) * 10), FISHEYE),
    ],
)
def test_lens_models_project_as_opencv_does(model, given, true):
    fields = info(model=model, d=given)
    camera, doubts = check(fields)
    lens, zero = cv2.fisheye if true is FISHEYE else cv2, np.zeros(3)
    k, d = np.reshape(fields.k, (3, 3)).astype(float), np.array(true or given, float)
    pixels = lens.projectPoints(POINTS[:, None], zero, zero, k, d)[0].reshape(-1, 2)
    assert camera.project(RAYS) == pytest.approx(pixels)
    assert camera.normalise(pixels) == pytest.approx(RAYS, abs=1e-5)
    assert not doubts


@pytest.mark.parametrize(
    ("model", "d", "cause"),
    [
        ("fov", (0.9,), "model 'fov'"),
        ("none", BROWN, "model 'none'"),
        ("plumb_bob", (0.1, 0.2, 0.3), "ambiguous"),
        ("equidistant", RATIONAL, "takes 4"),
    ],
)
def test_other_lenses_are_refused_unless_the_images_are_rectified(model, d, cause):
    with pytest.raises(InputError, match=cause):
        check(info(model=model, d=d))
    assert check(info(model=model, d=d), rectified=True)[0] == Camera(640, 480, 500, 504, 322, 236)


@pytest.mark.parametrize("rectified", [False, True])
@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (info(1000, 1000, 639.5, 479.5), "resized"),
        (info(1400, 1400, 960, 540), "resized"),
        (info(900, 900, 640, 360), "resized"),
        (info(cx=1e5), "resized"),
        (info(size=(480, 640)), "middle of a 640x480 image"),
        (info(3.6, 3.6), "millimetres"),
        (info(35, 35), "millimetres"),
        (info(1, 1, 320, 240), "placeholders"),
        (info(1, 1, 0, 0), "placeholders"),
        (info(0.8, 1.05, 0.5, 0.5), "shares of the image"),
        (info(cx=0, cy=0), "row by row"),
        (info(fy=50), "unequal"),
    ],
)
def test_what_is_surely_wrong_gives_no_camera(fields, cause, rectified):
    with pytest.raises(ImplausibleError, match=cause):
        check(fields, rectified=rectified)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (info(250, 250, 159.5, 119.5), "resized"),
        (info(size=(848, 480)), "resized"),
        (info(cx=-40), "cropped"),
        (info(cx=700), "cropped"),
        (info(fy=667), "unequal"),
        (info(100, 100), "degrees wide"),
        (info(16000, 16000), "degrees wide"),
        (info(p=info(277, 277).p), "500 in k but 277 in p"),
        (info(roi=(100, 100, 640, 480)), "roi reaches outside"),
        (info(model="equidistant", d=()), "coefficients are zero"),
    ],
)
def test_what_is_suspect_gives_a_camera_and_one_doubt(fields, cause):
    camera, (doubt,) = check(fields)
    assert camera.fx == fields.k[0]
    assert cause in doubt


def test_real_cameras_pass_in_silence_with_any_roi_and_binning():
    rng = np.random.default_rng(1)
    for _ in range(300):
        size = [(640, 480), (1920, 1080), (720, 1280), (1242, 375)][rng.integers(4)]
        focal = size[0] / 2 / np.tan(np.radians(rng.uniform(8, 125)) / 2)
        centre = size * rng.uniform(0.44, 0.56, 2)
        corner, binning = rng.integers(0, np.subtract(size, 96)), rng.integers(1, 4, 2)
        fields = info(focal, focal * rng.uniform(0.97, 1.03), *centre, size)
        fields = replace(fields, roi=(*corner, 96, 96), binning=tuple(binning))
        camera, doubts = check(fields, size=tuple(96 // binning), rectified=rng.random() < 0.5)
        first = corner + (binning - 1) / 2  # the middle of the first bin, on the sensor
        ray = (first - centre) / (fields.k[0], fields.k[4])
        assert camera.normalise(np.zeros((1, 2)))[0] == pytest.approx(ray)
        assert not doubts


def test_k_stands_in_for_a_zeroed_p_only_without_distortion():
    camera, (doubt,) = check(info(p=(0,) * 12), rectified=True)
    assert camera.fx == 500
    assert "no projection matrix" in doubt
    with pytest.raises(InputError, match="p is not filled in"):
        check(info(p=(0,) * 12, d=BROWN), rectified=True)


def test_the_library_warns_and_still_constructs():
    roi = SimpleNamespace(x_offset=0, y_offset=0, width=0, height=0)
    given = {"k": info().k, "d": [], "distortion_model": "", "binning_x": 0, "binning_y": 0}
    with pytest.warns(UserWarning, match="far from the middle"):
        camera = Camera.from_info(SimpleNamespace(width=160, height=120, roi=roi, **given))
    assert camera == Camera(160, 120, 500, 504, 322, 236)


def test_a_drifting_calibration_is_doubted_once():
    said = []
    doubt = once(said.append)
    for fields in (info(cx=100), info(cx=100.25), info(fy=700)):
        checked_camera(fields, Images(), doubt)
    assert len(said) == 2


@pytest.mark.parametrize(
    ("topic", "image_frame", "info_frame", "shifted", "sure"),
    [
        ("/stereo/right/image_rect", "left_optical", "left_optical", True, True),
        ("/stereo/right/image_raw", "left_optical", "left_optical", True, True),
        ("/right_arm/right/image_rect", "right_arm_left_eye", "right_arm_left_eye", True, True),
        ("/stereo/right/image_raw", "stereo_optical", "stereo_optical", True, False),
        ("/image_rect", "upright_camera", "upright_camera", True, False),
        ("/d4/infra2/image_rect_raw", "d4_infra2_optical", "d4_infra1_optical", False, True),
        ("/image_rect", "second", "first", False, True),
        ("/zed/right/image_rect_color", "zed_right_optical", "zed_right_optical", False, True),
        ("/image_rect", "headRightEye", "headRightEye", False, True),
        ("/oak/left/image_rect", "oak_left_optical", "oak_left_optical", False, True),
        ("/camera/image_raw", "camera_link", "camera_link", False, False),
    ],
)
def test_a_baseline_applies_in_the_first_cameras_frame(
    topic, image_frame, info_frame, shifted, sure
):
    fields = info(tx=-500 * 0.12, frame_id=info_frame)
    camera, doubts = check(fields, rectified="_rect" in topic, frame_id=image_frame, topic=topic)
    assert camera.offset == pytest.approx((0.12 * shifted, 0, 0))
    assert len(doubts) == (not sure)


def test_a_baseline_in_millimetres_gives_no_camera():
    with pytest.raises(ImplausibleError, match="in metres"):
        check(info(tx=-500 * 120, frame_id="left"), rectified=True)


@pytest.mark.parametrize("rectified", [False, True])
@pytest.mark.parametrize("shift", [(-0.12, 0.004, 0.002), (0.003, -0.08, 0.001)])
def test_the_second_camera_agrees_with_opencvs_rectification(shift, rectified):
    k, d = np.reshape(info().k, (3, 3)).astype(float), np.array(BROWN)
    between, shift = Rotation.from_rotvec([0.02, -0.04, 0.03]), np.array(shift)
    r1, r2, _, p2 = cv2.stereoRectify(k, d, k, d, (640, 480), between.as_matrix(), shift[:, None])[
        :4
    ]
    fields = info(d=BROWN, r=tuple(r2.flat), p=tuple(p2.flat), frame_id="left")
    camera, _ = check(fields, rectified=rectified, topic="right/image")

    to_own = Rotation.from_matrix(r2 if rectified else np.eye(3))
    point, speed, turn = POINTS[0], POINTS[1], Rotation.from_rotvec([0.3, 0.2, -1])
    spread = np.random.default_rng(2).normal(size=(6, 2, 3))

    def covariance(rotation):
        columns = rotation.apply(spread.reshape(-1, 3)).reshape(6, 6)
        return columns.T @ columns

    own = Pose(
        tuple(to_own.apply(between.apply(point) + shift)),
        tuple((to_own * between * turn).as_quat()),
        covariance(to_own * between),
        tuple((to_own * between).apply(speed)),
    )
    pose, to_left = in_image_frame(own, camera), Rotation.from_matrix(r1)
    assert pose.position == pytest.approx(to_left.apply(point))
    assert pose.velocity == pytest.approx(to_left.apply(speed))
    assert pose.covariance == pytest.approx(covariance(to_left))
    assert (Rotation.from_quat(pose.orientation).inv() * to_left * turn).magnitude() < 1e-6
