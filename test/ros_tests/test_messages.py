import array
import re

import numpy as np
import pytest
from rclpy.validate_full_topic_name import validate_full_topic_name
from robot import header
from sensor_msgs.msg import CompressedImage, Image

from occlusion_tracking import Camera, InputError
from occlusion_tracking.io.names import check_name
from occlusion_tracking.ros import images, messages

B, G, R = 30, 120, 220
Y, U, V = 136, 74, 178  # the same colour in BT.601


def message(encoding, rows, width, padding=3):
    rows = np.pad(np.array(rows, np.uint8), ((0, 0), (0, padding)))
    data = array.array("B", rows.tobytes())
    return Image(encoding=encoding, width=width, height=len(rows), step=rows.shape[1], data=data)


@pytest.mark.parametrize(
    ("encoding", "tile"),
    [
        ("bgr8", [[B, G, R] * 2] * 2),
        ("rgb8", [[R, G, B] * 2] * 2),
        ("bgra8", [[B, G, R, 9] * 2] * 2),
        ("rgba8", [[R, G, B, 9] * 2] * 2),
        ("yuv422", [[U, Y, V, Y]] * 2),
        ("yuv422_yuy2", [[Y, U, Y, V]] * 2),
        ("bayer_rggb8", [[R, G], [G, B]]),
        ("bayer_bggr8", [[B, G], [G, R]]),
        ("bayer_gbrg8", [[G, B], [R, G]]),
        ("bayer_grbg8", [[G, R], [B, G]]),
    ],
)
def test_padded_images_decode_to_bgr(encoding, tile):
    frame = images.to_frame(message(encoding, np.tile(tile, (4, 5)), 10))
    assert frame.shape == (8, 10, 3)
    assert frame[4, 4].tolist() == pytest.approx((B, G, R), abs=2)


@pytest.mark.parametrize(
    "bad",
    [
        message("bgr8", np.zeros((8, 10)), 10),
        message("yuyv", np.zeros((8, 18)), 9),
        message("h265", np.zeros((8, 10)), 10),
        Image(encoding="mono8"),
        CompressedImage(),
        CompressedImage(format="jpeg", data=b"\xff\xd8\xff"),
    ],
)
def test_broken_images_are_refused(bad):
    with pytest.raises(InputError):
        images.to_frame(bad)


@pytest.mark.parametrize("rectified", [False, True])
def test_roi_and_binning_keep_each_pixels_ray(rectified):
    full = Camera(640, 480, 500, 510, 322, 236, (-0.2, 0.05, 0, 0, 0))
    info = messages.to_camera_info(full, header(0))
    if rectified:
        full = Camera(640, 480, 450, 455, 318, 240)
        info.p = messages.to_camera_info(full, header(0)).p
    info.binning_x = info.binning_y = 2
    info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = 100, 40, 400, 300
    camera = messages.to_camera(info, rectified)
    assert (camera.width, camera.height) == (200, 150)
    assert camera.normalise(np.array([[3, 5]])) == pytest.approx(
        full.normalise(np.array([[106.5, 50.5]]))
    )


@pytest.mark.parametrize(
    ("name", "better"),
    [
        ("red cup", "red_cup"),
        ("café/2", "cafe_2"),
        ("3rd-box", "target_3rd_box"),
        ("杯子", "target"),
        ("cup\n", "cup"),
        ("~{ns}", "ns"),
        ("x" * 99, "x" * 64),
    ],
)
def test_a_name_that_ros_cannot_use_gets_one_that_it_can(name, better):
    with pytest.raises(InputError, match=re.escape(f"try '{better}'")):
        check_name(name)
    check_name(better)
    assert validate_full_topic_name(f"/occlusion_tracker/targets/{better}/pose")
