"""Large best-effort images arrive, or their loss is reported."""

import os
import signal

import numpy as np
import pytest
from rclpy.utilities import get_rmw_implementation_identifier
from robot import header

from occlusion_tracking.ros import images, loss, transport

LARGE, SMALL = np.zeros((720, 1280, 3), np.uint8), np.zeros((60, 80), np.uint8)
LOST = "being lost on the way"
needs_fast_dds = pytest.mark.skipif(
    "fastrtps" not in get_rmw_implementation_identifier(), reason="needs Fast DDS"
)


def send_while_it_is_busy(robot, tracker, frame, count):
    """With the node stopped, all that is sent must wait in the transport's buffer."""
    tracker.send_signal(signal.SIGSTOP)
    os.waitpid(tracker.pid, os.WUNTRACED)
    try:
        for _ in range(count):
            robot.camera.publish(images.to_message(frame, header(0)))
    finally:
        tracker.send_signal(signal.SIGCONT)
    robot.pause(0.2)


@needs_fast_dds
@pytest.mark.skipif(not transport.receiving_environment(), reason="needs a larger rmem_max")
def test_they_arrive_and_overtaken_ones_are_no_loss(robot):
    tracker = robot.start_tracker()
    robot.connect_camera(reliable=False)
    for count in range(1, 4):
        send_while_it_is_busy(robot, tracker, LARGE, 1)
        robot.wait(lambda count=count: len(robot.tables) == count)
    for index in range(60):
        robot.camera.publish(images.to_message(SMALL, header(index / 30)))
    robot.diagnosis(lambda _, values: int(values["skipped"]) >= loss.MIN_LOST)
    robot.diagnosis()
    assert LOST not in robot.log


@needs_fast_dds
def test_losses_are_reported_whether_none_or_some_get_through(robot, tmp_path, monkeypatch):
    (tmp_path / "own.xml").write_text("<profiles/>")  # a user's profile keeps the node's away
    for pair in transport.profile_environment(tmp_path / "own.xml").items():
        monkeypatch.setenv(*pair)
    tracker = robot.start_tracker()
    robot.connect_camera(reliable=False)
    send_while_it_is_busy(robot, tracker, LARGE, 5)
    robot.wait(lambda: LOST in robot.log)
    assert not robot.tables
    robot.show(SMALL, 0)
    send_while_it_is_busy(robot, tracker, LARGE, 5)
    robot.show(SMALL, 0)
    status, _ = robot.diagnosis(lambda status, _: "best-effort images on" in status.message)
    assert robot.camera.topic_name in status.message
    assert "rmem_max" in robot.log


@pytest.mark.parametrize(("every", "warns"), [(100, False), (10, True)])
def test_a_rare_loss_passes_and_a_warning_ends_with_the_losses(every, warns):
    watch, said = loss.LossWatch("/image", 0.0), []
    for index in range(1, 1200):
        lost = index < 600 and index % every == 0
        watch.lost, watch.received = watch.lost + lost, watch.received + (not lost)
        said.append(bool(watch.problem(index / 30)))
    assert (any(said), all(said[30:600]), said[-1]) == (warns, warns, False)


@pytest.mark.parametrize(
    "choice",
    [
        "FASTRTPS_DEFAULT_PROFILES_FILE",
        "FASTDDS_DEFAULT_PROFILES_FILE",
        "FASTDDS_BUILTIN_TRANSPORTS",
        "ROS_DISCOVERY_SERVER",
        "ROS_LOCALHOST_ONLY",
        "ROS_STATIC_PEERS",
        "DEFAULT_FASTDDS_PROFILES.xml",
        "rmem_max",
    ],
)
def test_the_profile_gives_way_to_the_user_and_to_a_small_buffer(choice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(transport, "BUFFER_LIMIT", tmp_path / "rmem_max")
    (tmp_path / "rmem_max").write_text("4194304\n")
    with transport.large_receive_buffer():
        assert list(os.environ.values()) == [str(transport.LARGE_BUFFER)]
    assert not os.environ
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if choice.isupper():
        os.environ[choice] = "1"
    else:
        (tmp_path / choice).write_text("212992\n")
    assert not transport.receiving_environment()
