"""Parameters as a robot's launch file hands them over: other nodes', and empty ones."""

import sys

import pytest
from rcl_interfaces.srv import GetParameters
from support import COMMAND, DISC_BOX, disc_scene

from occlusion_tracking import Config
from occlusion_tracking.overrides import OTHER_NODES, own_settings
from occlusion_tracking.ros.monitor_node import MonitorConfig
from occlusion_tracking.ros.player_node import PlayerConfig
from occlusion_tracking.ros.sim_camera_node import SimCameraConfig
from occlusion_tracking.ros.steering import ServoConfig
from occlusion_tracking.schema import kinds

SCHEMAS = (ServoConfig, PlayerConfig, MonitorConfig, SimCameraConfig)
SHARED = """# Größe
arm:
  ros__parameters: {}
/**:
  ros__parameters:
    robot_name: r1
    prefix:
    wheels: {ids: [], left: , radii: [0.1, 0.2], spare: null}
    method.planner: rrt
    gain: {p: 1.0}
    classes: []
    ground:
    lost_after: 9.0
    shm: {}
    agility: 2.0
    targets:
      disc:
        outline:
        box: BOX
        cues: [""]
        width_m: ~
camera:
  ros__parameters:
lidar:
base:
  ros__parameters: {agility: 5.0}
""".replace("BOX", str(list(DISC_BOX)))
EMPTY = [word for rule in ("a:=", "b:=[]", "c:={}", "d.e:=''") for word in ("-p", rule)]


@pytest.fixture
def shared(tmp_path):
    (tmp_path / "shared.yaml").write_text(SHARED, encoding="utf-8")
    return "--params-file", str(tmp_path / "shared.yaml"), *EMPTY


def test_the_tracker_takes_its_own_and_names_the_rest(robot, shared):
    robot.run([*COMMAND, "node"], {"targets": {}}, *shared, "-p", "classes:=")
    robot.listen_to_tracker()
    robot.connect_camera()
    assert robot.show(disc_scene().render(0), 0)["center_x"] == pytest.approx([79.5], abs=0.3)
    values = robot.call(GetParameters, "get_parameters", names=["agility", "lost_after_s"]).values
    assert [value.double_value for value in values] == [2, 3]
    assert "lost_after; did you mean 'lost_after_s'?" in robot.log
    for name in ("robot_name", "prefix", "wheels.ids", "wheels.left", "method.planner", "d.e"):
        assert name in robot.log


def test_the_other_nodes_live_with_them_too(robot, shared):
    nodes = {"servo": "occlusion_servo", "player": "player", "monitor": "monitor"}
    nodes |= {"sim_camera": "sim_camera"}
    for name in nodes:
        code = f"from occlusion_tracking.cli.nodes import {name}_node as run; exit(run())"
        robot.run([sys.executable, "-c", code], {"input": "sim:demo"}, *shared)
    for node in nodes.values():
        assert robot.call(GetParameters, "get_parameters", node, names=["use_sim_time"]).values
    assert robot.log.count("robot_name") == len(nodes)


def test_no_node_offers_to_correct_another_ones_parameter():
    assert {name for schema in SCHEMAS for name in kinds(schema)} == OTHER_NODES
    for schema in (Config, *SCHEMAS):
        for other in (Config, *SCHEMAS):
            values = {name: 1 for name, _, _ in other().settings()}
            assert "did you mean" not in str(own_settings(schema, values, Config)[1])


def test_a_limit_given_as_a_section_is_not_called_harmless():
    ours, (warning,) = own_settings(ServoConfig, {"max_linear.x": 0.01}, Config)
    assert not ours
    assert warning.endswith("max_linear takes one value, and keeps its default")


def test_a_refusal_names_the_users_file_and_line(robot, tmp_path):
    (tmp_path / "mine.yaml").write_text("/**:\n  ros__parameters:\n    a:\n    b: [1, 1.5]\n")
    node = robot.run([*COMMAND, "node"], {}, "--params-file", str(tmp_path / "mine.yaml"))
    assert node.wait(30) == 2
    assert "mine.yaml" in robot.log.splitlines()[-1]
    assert "line_num 4" in robot.log.splitlines()[-1]
