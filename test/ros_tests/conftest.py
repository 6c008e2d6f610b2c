"""A real node in the test process talks over DDS to nodes in processes of their own."""

import os
from importlib.util import find_spec

import pytest

if not find_spec("rclpy") and not os.environ.get("CI"):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def robot(tmp_path):
    from robot import Robot

    robot = Robot(tmp_path)
    yield robot
    robot.close()
