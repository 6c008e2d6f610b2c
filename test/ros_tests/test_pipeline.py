"""The player, the demo and the launch files."""

import os
import re
import shutil
import signal
import subprocess
from importlib.util import find_spec

import cv2
import numpy as np
import pytest
import yaml
from rcl_interfaces.srv import GetParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, PointCloud2
from support import COMMAND, DISC_BOX, disc_scene

from occlusion_tracking.ros import messages, table

DISC = {"disc": {"box": list(DISC_BOX), "width_m": 0.1}}
needs_launch = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")), reason="needs ros2 launch"
)


@pytest.fixture
def footage(tmp_path):
    for index, (frame, _, _) in enumerate(disc_scene(10)):
        cv2.imwrite(str(tmp_path / f"{index}.png"), frame)
    matrix = {"data": disc_scene().camera.matrix.ravel().tolist()}
    files = {
        "camera.yaml": {"image_width": 240, "image_height": 180, "camera_matrix": matrix},
        "targets.yaml": {"/**": {"ros__parameters": {"targets": DISC}}},
    }
    for name, content in files.items():
        (tmp_path / name).write_text(yaml.safe_dump(content))
    return tmp_path


def check_replay(robot, tables):
    robot.wait(lambda: len(tables) == 10)
    rows = np.concatenate([table.decode(message) for message in tables])
    assert rows["center_x"] == pytest.approx(79.5 + 2 * np.arange(10), abs=0.3)
    assert rows["z"] == pytest.approx(0.6, rel=0.01)
    stamps = [messages.seconds(message.header.stamp) for message in tables]
    assert np.diff(stamps) == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("reliable", [True, False])
def test_the_player_feeds_every_frame_and_ends(robot, footage, reliable):
    robot.start_tracker(targets=DISC, queue_size=20)
    ticks = robot.listen(Clock, "/clock", connect=False)
    # The player waits for this subscriber too, so it has found us before its first tick.
    robot.node.create_subscription(Image, "eye/image_raw", lambda _: None, qos_profile_sensor_data)
    settings = {"fps": 10, "camera_info_file": str(footage / "camera.yaml"), "reliable": reliable}
    player = robot.start(
        "play", str(footage), use_sim_time=True, wait_for_subscribers=2, **settings
    )
    check_replay(robot, robot.tables)
    assert player.wait(20) == 0
    robot.wait(lambda: ticks and ticks[-1].clock == robot.tables[-1].header.stamp)


def test_a_looping_player_restarts_the_tracks(robot, footage):
    robot.start_tracker(targets=DISC, queue_size=20)
    robot.start("play", str(footage), loop=True)
    robot.wait(lambda: len(robot.tables) > 12)
    assert table.decode(robot.tables[10])["center_x"] == pytest.approx(79.5, abs=0.3)


def test_the_player_refuses_a_missing_input(robot):
    assert robot.start("play", "missing.mp4").wait(30) == 2
    assert robot.log == "error: missing.mp4 does not exist\n"


def check_demo(output, video):
    assert re.search(
        r" 2\.00 s  ball TRACKED \(.*, 0\.(90|89)\d\) m  plate PARTIAL.*ball > plate", output
    )
    assert re.search(r" 6\.00 s .*plate > ball", output)
    assert "HIDDEN  no pose" in output
    assert cv2.VideoCapture(str(video)).get(cv2.CAP_PROP_FRAME_COUNT) > 200


def test_the_demo(tmp_path):
    done = subprocess.run(
        [*COMMAND, "demo"], cwd=tmp_path, capture_output=True, text=True, timeout=180
    )
    assert done.returncode == 0, done.stderr
    check_demo(done.stdout, tmp_path / "demo.mp4")


def launch(robot, name, **arguments):
    arguments = {"namespace": robot.namespace, "image_topic": "eye/image_raw", **arguments}
    words = [f"{key}:={value}" for key, value in arguments.items()]
    return robot.spawn(["ros2", "launch", "occlusion_tracking", f"{name}.launch.py", *words])


@needs_launch
def test_camera_launch(robot, footage):
    process = launch(robot, "camera", params_file=footage / "targets.yaml", method="contour")
    try:
        robot.tables = robot.listen(PointCloud2, "occlusion_tracker/tracks")
        robot.connect_camera(disc_scene().camera, reliable=False)
        assert robot.show(disc_scene().render(0), 0)["z"] == pytest.approx(0.6, rel=0.01)
    finally:
        process.send_signal(2)  # on SIGTERM, launch would leave its nodes running
        process.wait(30)


@needs_launch
def test_replay_launch(robot, footage):
    tables = robot.listen(PointCloud2, "occlusion_tracker/tracks", connect=False)
    files = {"params_file": footage / "targets.yaml", "camera_info_file": footage / "camera.yaml"}
    process = launch(robot, "replay", input=footage, fps=10, use_sim_time="true", **files)
    check_replay(robot, tables)
    assert process.wait(30) == 0


@needs_launch
def test_demo_launch(robot, tmp_path):
    assert launch(robot, "demo", video=tmp_path / "v.mp4").wait(180) == 0
    check_demo(robot.log, tmp_path / "v.mp4")


@needs_launch
def test_servo_launch(robot):
    assert launch(robot, "servo", seed=1, duration_s=10).wait(120) == 0
    assert ", covered" in robot.log
    distance, error = re.findall(r"([\d.]+) m away, ([\d.]+) px", robot.log)[-1]
    assert (float(distance), float(error) < 1) == (pytest.approx(0.4, rel=0.02), True)


PARENT = """<launch>
  <arg name="namespace" default="{namespace}"/>
  <executable cmd="sleep 300" name="robot"/>
  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="true"/>
    <set_parameter name="robot_name" value="r1"/>
    <include file="$(find-pkg-share occlusion_tracking)/launch/{name}.launch.py">
      {arguments}
    </include>
    <arg name="method" default="its own"/>
    <executable output="screen"
      cmd="echo method: $(var method), profile: $(env FASTDDS_DEFAULT_PROFILES_FILE none)"/>
  </group>
</launch>"""


@needs_launch
@pytest.mark.parametrize("name", ["replay", "servo"])
def test_an_included_file_leaves_the_robots_launch_alone(robot, footage, name):
    given = {"input": footage, "loop": "true"} if name == "replay" else {"duration_s": 0}
    arguments = "".join(f'<arg name="{key}" value="{value}"/>' for key, value in given.items())
    parent = footage / "robot.launch.xml"
    parent.write_text(PARENT.format(namespace=robot.namespace[1:], name=name, arguments=arguments))
    process = robot.spawn(["ros2", "launch", str(parent)])
    try:
        (answer,) = robot.call(GetParameters, "get_parameters", names=["use_sim_time"]).values
        assert answer.bool_value
        robot.wait(lambda: "method: its own, profile: none" in robot.log)
        ours = re.findall(r"_node-\d+\]: process started with pid \[(\d+)", robot.log)
        os.kill(int(ours[0]), signal.SIGTERM)
        robot.wait(lambda: len(re.findall(r"_node-.*finished cleanly", robot.log)) == len(ours))
        robot.pause(1)
        assert process.poll() is None
        assert not re.search(r"robot-\d+\]: (sending|process has)", robot.log)
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(30)
