import array
import signal
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PolygonStamped, PoseStamped, PoseWithCovarianceStamped
from rcl_interfaces.srv import DescribeParameters
from robot import header
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState
from std_msgs.msg import Int32, Int32MultiArray
from std_srvs.srv import Trigger
from support import DISC_BOX, disc_scene

from occlusion_tracking import Camera, State
from occlusion_tracking.ros import images, messages
from occlusion_tracking.simulation import disturbances, scenes

SCENE = disc_scene()
FRAME = SCENE.render(0)
DISC = {"disc": {"box": list(DISC_BOX), "width_m": 0.1}}
OWN = "occlusion_tracker/targets"


@pytest.mark.parametrize("reliable", [True, False])
def test_images_in_poses_and_contours_out(robot, reliable):
    robot.start_tracker(method="contour", targets=DISC)
    poses = robot.listen(PoseStamped, f"{OWN}/disc/pose")
    spreads = robot.listen(PoseWithCovarianceStamped, f"{OWN}/disc/pose_with_covariance")
    contours = robot.listen(PolygonStamped, f"{OWN}/disc/contour")
    pictures = robot.listen(Image, "occlusion_tracker/debug_image")
    robot.connect_camera(SCENE.camera, reliable)
    for index in range(8):
        (row,) = robot.show(SCENE.render(index), index / 30)
    robot.wait(lambda: len(poses) == len(spreads) == len(contours) == len(pictures) == 8)

    x, y = SCENE.truth(7).placements["disc"][:2]
    ray = np.array([x - 119.5, y - 89.5, 240]) / 240
    position = poses[-1].pose.position
    assert (position.x, position.y, position.z) == pytest.approx(0.6 * ray, abs=0.004)
    assert (row["x"], row["z"]) == pytest.approx((position.x, position.z))
    assert (row["normalized_x"], row["normalized_y"]) == pytest.approx(ray[:2], abs=1e-3)
    assert row["normalized_area"] == pytest.approx(np.pi * (20 / 240) ** 2, rel=0.02)
    assert row["velocity_x"] == pytest.approx(60, rel=0.1)
    assert spreads[-1].pose.pose == poses[-1].pose
    assert 0 < spreads[-1].pose.covariance[14] < 1e-4
    assert [np.hypot(p.x - x, p.y - y) for p in contours[-1].polygon.points] == pytest.approx(
        [20] * 64, abs=0.3
    )
    assert images.to_frame(pictures[-1]).shape == FRAME.shape
    assert poses[-1].header == contours[-1].header == pictures[-1].header == header(7 / 30)

    (row,) = robot.show(np.zeros_like(FRAME), 8 / 30)
    robot.pause(0.3)
    assert row["state"] == State.HIDDEN
    assert np.isnan(row["z"])
    assert len(poses) == len(contours) == 8


@pytest.mark.parametrize("method", ["auto", "contour", "shm", "dbn", "jlf"])
def test_depth_order_names_the_nearer_target(robot, method):
    scene = scenes.passing(2, frames=40)
    boxes = scene.truth(0).boxes
    robot.start_tracker(method=method, targets={n: {"box": list(box)} for n, box in boxes.items()})
    orders = robot.listen(Int32MultiArray, "occlusion_tracker/depth_order")
    robot.connect_camera()
    for index in range(20):
        front, back = robot.show(scene.render(index), index / 30)
    robot.wait(lambda: len(orders) == 20)
    expected = ["ab".index(name) + 1 for name in scene.truth(19).depth_order]
    assert list(orders[-1].data) == [front["id"], back["id"]] == expected
    assert (front["occluder"], back["occluder"]) == (-1, front["id"])
    assert back["order_probability"] > 0.9


def test_hinge_angles_go_out_as_joint_states(robot):
    scene, path = disturbances.arm(0), Path(__file__).parents[2] / "config/hinged_arm.yaml"
    robot.start_tracker(**yaml.safe_load(path.read_text())["/**"]["ros__parameters"])
    joints = robot.listen(JointState, "occlusion_tracker/joint_states")
    contours = robot.listen(PolygonStamped, f"{OWN}/tool/contour")
    robot.connect_camera()
    for index in range(12):
        robot.show(scene.render(index), index / 30)
    robot.wait(lambda: len(joints) == len(contours) == 12)
    angles = [placement.angle for placement in scene.truth(11).placements.values()]
    assert (joints[-1].name, joints[-1].header) == (["fore", "tool"], header(11 / 30))
    assert list(joints[-1].position) == pytest.approx(np.diff(angles), abs=0.05)


def test_targets_are_added_removed_and_reset_while_it_runs(robot):
    robot.start_tracker(targets={"far": {"box": [900, 9, 30, 30]}})
    robot.connect_camera()
    add = robot.publisher(PolygonStamped, "occlusion_tracker/add_target")
    remove = robot.publisher(Int32, "occlusion_tracker/remove_target")
    assert len(robot.show(FRAME, 0)) == 0
    assert "'far'" in robot.log.split("outside")[0]

    def mark(points, answer):
        add.publish(messages.to_polygon(np.array(points, float), header(0)))
        robot.wait(lambda: answer in robot.log)

    mark([(5, 5)], "two corners or an outline")
    mark([(5, 5), (6, 90)], "6 pixels or more")
    mark([(100, 110), (60, 70)], "added target_2")
    contours = robot.listen(PolygonStamped, f"{OWN}/target_2/contour")
    assert robot.show(FRAME, 0.1)["center_x"] == pytest.approx([79.5], abs=0.3)
    robot.wait(lambda: contours)

    for number, answer in ((7, "no target 7"), (2, "removed id 2")):
        remove.publish(Int32(data=number))
        robot.wait(lambda answer=answer: answer in robot.log)
    robot.wait(lambda: not robot.node.count_publishers(f"{OWN}/target_2/contour"))
    mark(SCENE.truth(0).outlines["disc"], "added target_3")
    assert robot.show(FRAME, 0.2)[["id", "state"]].tolist() == [(3, State.TRACKED)]
    assert robot.call(Trigger, "reset").success
    assert len(robot.show(FRAME, 0.3)) == 0


def test_qos_follows_a_camera_that_changes(robot):
    robot.start_tracker(targets=DISC)
    for index, reliable in enumerate((False, True, False)):
        robot.connect_camera(reliable=reliable)
        topic, wanted = robot.camera.topic_name, [robot.camera.qos_profile.reliability]
        robot.wait(
            lambda topic=topic, wanted=wanted: (
                wanted
                == [
                    s.qos_profile.reliability
                    for s in robot.node.get_subscriptions_info_by_topic(topic)
                ]
            )
        )
        robot.pause(0.3)
        assert robot.show(FRAME, index)["state"] == State.TRACKED
        robot.node.destroy_publisher(robot.camera)


def test_compressed_images_follow_the_remapped_topic(robot):
    robot.start_tracker(targets=DISC, image_transport="compressed")
    robot.connect_camera(kind=CompressedImage, topic="eye/image_raw/compressed")
    data = array.array("B", cv2.imencode(".jpg", FRAME)[1].tobytes())
    assert robot.show(CompressedImage(header=header(0), data=data), 0)["state"] == State.TRACKED


def test_it_survives_bad_frames_new_sizes_and_time_going_back(robot):
    robot.start_tracker(targets=DISC)
    robot.connect_camera()
    for index in range(20):
        robot.show(SCENE.render(index), index / 30)
    for field, value in (("step", 7), ("encoding", "what"), ("step", 7), ("header", header(0.63))):
        message = images.to_message(FRAME, header(1))
        setattr(message, field, value)
        robot.camera.publish(message)
        robot.pause(0.1)
    for frame, seconds in ((FRAME, 0), (FRAME, 0), (FRAME[:150], 1)):
        (row,) = robot.show(frame, seconds)
        assert (row["state"], row["center_x"]) == (State.TRACKED, pytest.approx(79.5, abs=0.3))
    assert robot.log.count("dropped a frame") == 3
    assert "time went backwards" in robot.log


def test_a_wrong_calibration_withholds_poses_and_says_why(robot):
    robot.start_tracker(targets=DISC)
    robot.connect_camera(CameraInfo(width=240, height=180))
    for index in range(8):
        assert np.isnan(robot.show(FRAME, index)["z"])
    robot.calibrate(Camera(640, 480, 500, 500, 320, 240))
    assert np.isnan(robot.show(FRAME, 8)["z"])
    robot.calibrate(SCENE.camera)
    assert robot.show(FRAME, 9)["z"] == pytest.approx(0.6, rel=0.01)
    assert robot.log.count("uncalibrated") == robot.log.count("is for 640x480") == 1


def test_silence_is_explained_even_when_simulated_time_stands_still(robot):
    robot.node.create_publisher(Image, "other/image", 1)
    robot.start_tracker(use_sim_time=True)
    robot.wait(lambda: f"no images on {robot.namespace}/eye/image_raw" in robot.log)
    assert f"other image topics: {robot.namespace}/other/image" in robot.log


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_parameters_are_described_and_a_signal_ends_it_quietly(robot, stop):
    process = robot.start_tracker(agility=2)
    (lines,) = robot.call(
        DescribeParameters, "describe_parameters", names=["contour.lines"]
    ).descriptors
    assert lines.description
    assert lines.integer_range[0].from_value == 12
    process.send_signal(stop)
    assert process.wait(20) == 0
    assert "ERROR" not in robot.log


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"contour": {"line": 20}}, "did you mean 'lines'"),
        ({"targets": {"cup": {"box": [1, 2, 30, 30], "width": 1}}}, "did you mean 'width_m'"),
        ({"contour": {"lines": "many"}}, "contour.lines: must be a number"),
        ({"targets": {"cup": {"box": [1, 2, 3]}}}, "targets.cup.box"),
        ({"targets": {"cup": {"box": [1, 2.5, 30, 30]}}}, "cannot mix"),
        ({"targets": {"my-cup": {"box": [1, 2, 30, 30]}}}, "try 'my_cup'"),
        ({"targets": {"cup.2": {"box": [1, 2, 30, 30]}}}, "try 'cup_2'"),
        ({"targets": {"cup": {"box": []}}}, "targets.cup.box"),
        ({"lost_after_s": None}, "lost_after_s: must be a number"),
        ({"use_sim_time": "maybe"}, "use_sim_time"),
        ({"use_sim_time": []}, "use_sim_time"),
    ],
)
def test_a_bad_parameter_stops_it_with_the_cause(robot, parameters, cause):
    assert robot.start("node", **parameters).wait(30) == 2
    assert cause in robot.log.splitlines()[-1]
