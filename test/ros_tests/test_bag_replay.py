"""Bags through the player and the tracker node."""

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image

pytest.importorskip("rosbags")
from recordings import FRAMES, metres, record_rgbd

from occlusion_tracking.ros import messages


def test_the_player_publishes_a_bag_with_its_calibration_and_depth(robot, tmp_path):
    topics = {"eye/image_raw": Image, "depth": Image, "eye/camera_info": CameraInfo}
    pictures, depths, infos = (robot.listen(k, name, connect=False) for name, k in topics.items())
    player = robot.start("play", str(record_rgbd(tmp_path / "b")), topic="/eye/color/image_raw")
    robot.wait(lambda: len(pictures) == len(depths) == len(FRAMES) and infos)
    assert [bytes(m.data) for m in pictures] == [frame.tobytes() for frame in FRAMES]
    assert np.diff([messages.seconds(m.header.stamp) for m in pictures]) == pytest.approx(0.1, 1e-4)
    for index, (picture, depth) in enumerate(zip(pictures, depths, strict=True)):
        assert (depth.header, depth.encoding) == (picture.header, "32FC1")
        assert np.allclose(np.frombuffer(depth.data, "<f4"), metres(index))
    assert (pictures[0].header.frame_id, infos[-1].k[0]) == ("eye", 240)
    assert player.wait(20) == 0
