"""Wrong, suspect and stereo calibrations, on the node's topic and through the player."""

import cv2
import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from robot import header
from sensor_msgs.msg import CameraInfo
from support import COMMAND, DISC_BOX, disc_scene
from visualization_msgs.msg import MarkerArray

from occlusion_tracking import Camera
from occlusion_tracking.ros import images, messages, table

DISC = {"disc": {"box": list(DISC_BOX), "width_m": 0.1}}
SCENE = disc_scene()
FRAME = SCENE.render(0)


def position(row):
    return row["x"], row["y"], row["z"]


def test_wrong_intrinsics_give_no_pose_and_suspect_ones_a_warning(robot):
    robot.start_tracker(targets=DISC)
    robot.connect_camera(Camera(240, 180, 960, 960, 479.5, 359.5))
    assert np.isnan([robot.show(FRAME, index / 30)[0]["z"] for index in range(7)]).all()
    assert "no poses: the principal point (479.5, 359.5)" in robot.log
    for index in (7, 8):
        robot.calibrate(Camera(240, 180, 240, 240, 50 + index, 89.5))
        assert robot.show(FRAME, index / 30)[0]["z"] == pytest.approx(0.6, rel=0.02)
    assert robot.log.count("poses may be wrong: the principal point") == 1


def test_a_right_cameras_pose_is_in_the_frame_that_it_names(robot):
    robot.run([*COMMAND, "node"], {"targets": DISC}, "-r", "image:=eye/image_rect")
    robot.listen_to_tracker()
    poses = robot.listen(PoseStamped, "occlusion_tracker/targets/disc/pose")
    drawings = robot.listen(MarkerArray, "occlusion_tracker/markers")
    info = messages.to_camera_info(SCENE.camera, header(0))
    info.header.frame_id, info.p[3] = "left_optical", -240 * 0.25
    robot.connect_camera(info, topic="eye/image_rect")
    for count, (frame_id, x) in enumerate([("left_optical", 0.15), ("right_optical", -0.1)], 1):
        message = images.to_message(FRAME, header(count / 30))
        message.header.frame_id = frame_id
        assert position(robot.show(message, 0)[0]) == pytest.approx((x, 0, 0.6), abs=0.003)
        robot.wait(lambda count=count: len(poses) == len(drawings) == count)
        assert poses[-1].header.frame_id == frame_id
        assert poses[-1].pose.position.x == pytest.approx(x, abs=0.003)
        across = [point.x for point in drawings[-1].markers[1].points]
        assert (min(across), max(across)) == pytest.approx((x - 0.05, x + 0.05), abs=0.003)
    assert "may be wrong" not in robot.log


@pytest.mark.parametrize(("player", "tracker"), [("rectified", "auto"), ("auto", "rectified")])
def test_either_nodes_image_geometry_applies_to_a_played_file(robot, tmp_path, player, tracker):
    (tmp_path / "clip").mkdir()
    for index in range(3):
        cv2.imwrite(str(tmp_path / f"clip/{index}.png"), FRAME)
    content = {"width": 240, "height": 180, "k": [300, 0, 119.5, 0, 300, 89.5, 0, 0, 1]}
    content |= {"d": [-0.3, 0, 0, 0, 0], "p": [240, 0, 119.5, -60, 0, 240, 89.5, 0, 0, 0, 1, 0]}
    file = tmp_path / "right.yaml"
    file.write_text(yaml.safe_dump(content))
    robot.start_tracker(targets=DISC, image_geometry=tracker)
    robot.start("play", str(tmp_path / "clip"), camera_info_file=str(file), image_geometry=player)
    robot.wait(lambda: robot.tables and np.isfinite(table.decode(robot.tables[-1])[0]["z"]))
    assert position(table.decode(robot.tables[-1])[0]) == pytest.approx((0.15, 0, 0.6), abs=0.003)


def test_the_player_passes_on_a_bags_projection(robot, tmp_path):
    pytest.importorskip("rosbags")
    from recordings import Recorder

    with Recorder(tmp_path / "bag") as bag:
        bag.info("/camera_info", 0, focal=200.0)
        bag.image("/image", 0)
    infos = robot.listen(CameraInfo, "eye/camera_info", connect=False)
    robot.start("play", str(tmp_path / "bag"), wait_for_subscribers=0, loop=True)
    robot.wait(lambda: infos)
    assert (infos[0].k[0], infos[0].p[0]) == (200, 180)
