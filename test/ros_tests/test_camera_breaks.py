"""A camera whose clock or mode changes while the node runs, and depth from another lens."""

import cv2
import numpy as np
import pytest
from geometry_msgs.msg import PolygonStamped
from robot import header
from sensor_msgs.msg import Image
from support import DISC_BOX, disc_scene

from occlusion_tracking import State
from occlusion_tracking.ros import images, messages
from occlusion_tracking.ros.timeline import Timeline

SCENE = disc_scene()
DISC = {"disc": {"box": list(DISC_BOX), "width_m": 0.1}}


def test_targets_keep_their_ids_and_places_whatever_the_clock_and_the_size_do(robot):
    robot.start_tracker(targets=DISC)
    robot.connect_camera()
    add = robot.publisher(PolygonStamped, "occlusion_tracker/add_target")

    def show(index, seconds, zoom=1):
        frame = SCENE.render(index).copy()
        cv2.circle(frame, (40, 30), 14, (220, 140, 60), -1)
        rows = robot.show(cv2.resize(frame, None, fx=zoom, fy=zoom), seconds)
        rows = rows[np.argsort(rows["id"])]
        expected = (np.array([79.5 + 2 * index, 40]) + 0.5) * zoom - 0.5
        assert (rows["state"] == State.TRACKED).all()
        assert rows["center_x"] == pytest.approx(expected[: len(rows)], abs=zoom)
        return rows["id"].tolist()

    show(0, 0)
    add.publish(messages.to_polygon(np.array([(25.0, 15.0), (55.0, 45.0)]), header(0)))
    robot.wait(lambda: "added target_2" in robot.log)
    for index in range(1, 40):
        show(index, index / 30)
    # A correction, one stray stamp, a leap ahead, a restart from zero, another mode, and a loop.
    steps = [(40, 1.1), (41, 1.13), (42, 0.2), (43, 1.2), (44, 3600), (45, -99), (46, -98.97, 2)]
    for step in [*steps, (47, -98.94, 2), (48, -98.9), (0, -99.9), (1, -99.87)]:
        assert show(*step) == [1, 2]
    assert robot.log.count("time went backwards") == robot.log.count("image size changed") == 1


def test_blank_frames_of_another_size_or_in_grey_cost_no_target_and_mark_nothing_anew(robot):
    robot.start_tracker(targets=DISC)
    robot.connect_camera()
    robot.show(np.zeros((32, 32), np.uint8), 0)
    for index in range(1, 6):
        (row,) = robot.show(SCENE.render(index - 1), index / 30)
        assert row["state"] == State.TRACKED
    for index in range(6, 9):
        robot.show(np.zeros((180, 240), np.uint8), index / 30)
    for index in range(9, 14):
        (row,) = robot.show(cv2.cvtColor(SCENE.render(50), cv2.COLOR_BGR2GRAY), index / 30)
        assert row["state"] > State.PARTIAL or row["center_x"] == pytest.approx(179.5, abs=1)
    assert row["state"] == State.TRACKED


def track_with_depth(robot, aligned, frames, metres, frame_id):
    """The disc's last row, before a flat depth image."""
    robot.start_tracker(method="contour", targets=DISC, depth_is_aligned=aligned)
    robot.connect_camera(SCENE.camera)
    sensor = robot.publisher(Image, "depth")
    for index in range(frames):
        depth = images.to_message(np.full((180, 240), metres, np.float32), header(index / 30))
        depth.header.frame_id = frame_id
        sensor.publish(depth)
        (row,) = robot.show(SCENE.render(0), index / 30)
    return row


@pytest.mark.parametrize("aligned", [False, True])
def test_depth_from_another_lens_is_left_out_unless_it_is_said_to_be_aligned(robot, aligned):
    row = track_with_depth(robot, aligned, frames=30, metres=2, frame_id="depth_optical")
    assert row["z"] == pytest.approx(2 if aligned else 0.6, rel=0.02)
    robot.wait(lambda: ("depth puts it at 2 m" if aligned else "depth_is_aligned") in robot.log)


@pytest.mark.parametrize("seed", range(5))
def test_time_never_steps_back_and_a_burst_of_unstamped_frames_is_spread_out(seed):
    rng, timeline, arrival = np.random.default_rng(seed), Timeline(), 0.0
    times = []
    for stamp in rng.choice([0, 0, 5, 50, 1e9], 200) + 0.0:
        arrival += rng.choice([0.001, 0.066])
        times.append(timeline.advance(stamp, arrival))
        assert stamp or len(times) < 2 or times[-1] - times[-2] > 0.004
    assert (np.diff(times) >= 0).all()


@pytest.mark.parametrize("aligned", [False, True])
def test_depth_without_a_frame_is_used_and_doubted_once(robot, aligned):
    row = track_with_depth(robot, aligned, frames=15, metres=0.65, frame_id="")
    assert row["z"] == pytest.approx(0.65, rel=0.02)
    assert robot.log.count("an empty frame_id does not say so") == (not aligned)
