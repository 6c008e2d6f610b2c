"""What goes wrong on robots. One node lives through all of it, and is reset for each test."""

import array

import cv2
import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PolygonStamped, PoseStamped
from rcl_interfaces.srv import GetParameters
from rclpy.qos import ReliabilityPolicy
from robot import Robot, header
from sensor_msgs.msg import Image
from std_msgs.msg import Int32
from std_srvs.srv import Trigger
from support import DISC_BOX, disc_scene

from occlusion_tracking import State
from occlusion_tracking.ros import images, messages
from occlusion_tracking.simulation import Actor, Placement, textures

SCENE = disc_scene()
FRAME = SCENE.render(0)
BLACK = np.zeros_like(FRAME)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    robot = Robot(tmp_path_factory.mktemp("faults"))
    disc = {"box": list(DISC_BOX), "width_m": 0.1}
    robot.start_tracker(method="contour", targets={"disc": disc})
    robot.poses = robot.listen(PoseStamped, "occlusion_tracker/targets/disc/pose")
    robot.connect_camera(SCENE.camera)  # one CameraInfo, whose stamp no later image has
    robot.add = robot.publisher(PolygonStamped, "occlusion_tracker/add_target")
    yield robot
    robot.close()


@pytest.fixture
def robot(shared):
    assert shared.call(Trigger, "reset").success
    return shared


def mark(robot, corners, seconds, answer="added target_"):
    before = robot.log.count(answer)
    robot.add.publish(messages.to_polygon(np.array(corners, float), header(seconds)))
    robot.wait(lambda: robot.log.count(answer) > before)


def test_skipped_frames_need_no_retuning(robot):
    for index in (0, 1, 2, 3, 9, 10, 11, 25, 26, 38):
        (row,) = robot.show(SCENE.render(index), index / 30)
        assert row["center_x"] == pytest.approx(79.5 + 2 * index, abs=0.3)
        assert index < 9 or row["velocity_x"] == pytest.approx(60, rel=0.25)
    assert row["z"] == pytest.approx(0.6, rel=0.01)


def test_a_target_that_leaves_the_image_is_unobserved(robot):
    scene = disc_scene(path=lambda t: Placement(79.5 - 240 * t, 89.5))
    rows = np.concatenate([robot.show(scene.render(index), index / 30) for index in range(18)])
    assert rows["state"][[0, 9, 17]].tolist() == [State.TRACKED, State.PARTIAL, State.HIDDEN]
    assert rows["center_x"][9] == pytest.approx(7.5, abs=1)
    assert np.isnan(rows["z"][17])


def test_a_covered_lens_loses_the_target_within_bounds_and_it_returns_under_its_id(robot):
    for index in range(6):
        robot.show(SCENE.render(index), index / 30)
    robot.wait(lambda: robot.poses and robot.poses[-1].header == header(5 / 30))
    rng = np.random.default_rng(0)
    dark = [rng.integers(0, 1 + 3 * (step % 2), FRAME.shape, np.uint8) for step in range(60)]
    rows = np.concatenate([robot.show(frame, 0.2 * 1.2**n) for n, frame in enumerate(dark)])
    assert rows["state"][[0, -1]].tolist() == [State.HIDDEN, State.LOST]
    assert max(rows["box_w"].max(), rows["box_h"].max()) < 60
    assert robot.poses[-1].header == header(5 / 30)
    status, states = robot.diagnosis(part="targets")
    assert (status.level != DiagnosticStatus.OK, states) == (True, {"disc": "lost"})
    for index in range(10):
        (row,) = robot.show(SCENE.render(8), 1e4 + index / 30)
    assert (row["id"], row["state"]) == (1, State.TRACKED)
    assert row["center_x"] == pytest.approx(95.5, abs=0.3)


def encoded(frame, encoding, seconds):
    pixels = {
        "rgb8": lambda: frame[:, :, ::-1],
        "bgra8": lambda: cv2.cvtColor(frame, cv2.COLOR_BGR2BGRA),
        "mono8": lambda: cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY),
        "mono16": lambda: cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY).astype("<u2") << 4,
    }[encoding]()
    data, (height, width) = array.array("B", pixels.tobytes()), frame.shape[:2]
    layout = {"height": height, "width": width, "step": len(data) // height}
    return Image(header=header(seconds), encoding=encoding, data=data, **layout)


def test_the_encoding_may_change_midway(robot):
    for index, encoding in enumerate(np.repeat(["rgb8", "bgra8", "mono8", "mono16", "rgb8"], 4)):
        (row,) = robot.show(encoded(SCENE.render(index), str(encoding), index / 30), 0)
        assert row["center_x"] == pytest.approx(79.5 + 2 * index, abs=0.5)
        assert (row["id"], row["state"], row["z"]) == (1, 0, pytest.approx(0.6, rel=0.01))


def test_zeroed_and_repeated_stamps_keep_the_track(robot):
    breaks = robot.log.count("time went backwards")
    stamps = [0, 1, 2, 2, 2, 5, None, None, None, None, 900, 901, None, 903]
    for index, stamp in enumerate(stamps):
        message = images.to_message(SCENE.render(index), header((stamp or 0) / 30))
        message.header.stamp = Time() if stamp is None else message.header.stamp
        (row,) = robot.show(message, 0)
        assert row["center_x"] == pytest.approx(79.5 + 2 * index, abs=0.5)
    assert robot.log.count("time went backwards") == breaks


def test_large_images_pass_reliably_both_ways(robot):
    topic, frame = "occlusion_tracker/debug_image", cv2.resize(FRAME, (1920, 1080))
    pictures = robot.listen(Image, topic)
    for index in range(4):
        robot.show(frame, index / 30)
    robot.wait(lambda: len(pictures) == 4)
    robot.node.destroy_subscription([*robot.node.subscriptions][-1])
    assert (images.to_frame(pictures[-1])[500:] == frame[500:]).all()
    (offer,) = robot.node.get_publishers_info_by_topic(f"{robot.namespace}/{topic}")
    assert offer.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert "CameraInfo is for 240x180" in robot.diagnosis()[0].message


def runner(*others):
    def path(t):
        return Placement(29.5 + 180 * t, 29.5)

    actor = Actor("runner", textures.ellipse(14, 14), textures.plain((220, 140, 60)), path)
    return disc_scene(others=[actor, *others])


def test_a_mark_starts_on_the_frame_with_its_stamp_and_catches_up(robot):
    scene = runner()
    for index in range(20):
        robot.show(scene.render(index), index / 30)
    mark(robot, [(28, 16), (56, 44)], 2 / 30)  # the runner is now 100 pixels further on
    for index in range(20, 24):
        rows = robot.show(scene.render(index), index / 30)
    assert rows[rows["id"] == 2]["center_x"] == pytest.approx([29.5 + 6 * 23], abs=0.3)


def test_a_mark_that_is_covered_by_now_waits_until_it_shows(robot):
    wall = Actor(
        "wall",
        textures.rectangle(40, 56),
        textures.plain(130),
        lambda t: Placement(110, 30, depth=0),
    )
    scene, seen = runner(wall), []
    for index in range(26):
        seen.append(2 in (rows := robot.show(scene.render(index), index / 30))["id"])
        if index == 11:
            mark(robot, [(16, 16), (44, 44)], 0)
    assert not any(seen[:17])
    assert rows[rows["id"] == 2]["center_x"] == pytest.approx([29.5 + 6 * 25], abs=0.3)


def test_a_mark_waits_for_its_frame_and_one_too_old_starts_in_the_next(robot):
    scene = runner()
    robot.show(scene.render(0), 0)
    mark(robot, [(46, 16), (74, 44)], 5 / 30)
    counts = [len(rows := robot.show(scene.render(index), index / 30)) for index in range(1, 7)]
    assert counts == [1, 1, 1, 1, 2, 2]
    assert rows[rows["id"] == 2]["center_x"] == pytest.approx([65.5], abs=0.3)
    mark(robot, [(58, 16), (86, 44)], -50)
    assert "it starts in the next" in robot.log
    assert 3 in robot.show(scene.render(7), 7 / 30)["id"]


def test_two_clicks_make_a_target_which_can_be_removed_before_it_starts(robot):
    click = robot.publisher(Point, "occlusion_tracker/click")
    remove = robot.publisher(Int32, "occlusion_tracker/remove_target")
    scene, added = runner(), robot.log.count("added")
    robot.show(scene.render(0), 0)
    for x, y in [(45.0, 15.0), (15.0, 45.0)] * 2:
        click.publish(Point(x=x, y=y))
    robot.wait(lambda: robot.log.count("added") == added + 2)
    remove.publish(Int32(data=2))
    robot.wait(lambda: "removed id 2" in robot.log)
    rows = robot.show(scene.render(1), 1 / 30)
    assert sorted(rows["id"]) == [1, 3]
    assert rows[rows["id"] == 3]["center_x"] == pytest.approx([35.5], abs=0.3)


def test_parameters_change_while_it_runs_and_bad_ones_are_refused(robot):
    robot.show(FRAME, 0)
    assert robot.show(BLACK, 1)["state"] == State.HIDDEN
    for change, cause in (
        ({"lost_after_s": -1}, "must be from 0"),
        ({"lost_after_s": -1.0}, "range"),
        ({"lost_after_s": "soon"}, "must be a number"),
        ({"lost_after_s": 0.0, "max_orders": 2.5}, "whole number"),
    ):
        result = robot.tune(**change)
        assert (result.successful, cause in result.reason) == (False, True), result.reason
    assert "read-only" in robot.tune(method="shm").reason
    assert robot.show(BLACK, 1.1)["state"] == State.HIDDEN
    assert robot.tune(lost_after_s=1).successful
    assert robot.show(BLACK, 1.2)["state"] == State.LOST
    assert robot.tune(lost_after_s=3.0).successful
    (value,) = robot.call(GetParameters, "get_parameters", names=["lost_after_s"]).values
    assert value.double_value == 3


def test_diagnostics_count_frames_and_drops(robot):
    before = robot.diagnosis()[1]
    broken = images.to_message(FRAME, header(0))
    broken.step = 7
    robot.camera.publish(broken)
    robot.wait(lambda: "step 7" in robot.log)
    for index in range(5):
        robot.show(FRAME, index / 30)
    frames = str(int(before["frames"]) + 5)
    robot.wait(
        lambda: any(
            ("frames", frames) == (v.key, v.value) for v in robot.reports[-1].status[0].values
        )
    )
    status = robot.reports[-1].status[0]
    values = {pair.key: float(pair.value) for pair in status.values}
    assert values["dropped"] == int(before["dropped"]) + 1
    assert min(values[key] for key in ("rate_hz", "tracking_ms", "overhead_ms", "latency_ms")) > 0
    assert status.hardware_id == f"{robot.namespace}/eye/image_raw"
