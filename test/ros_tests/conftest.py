"""A real node in the test process talks over DDS to nodes in processes of their own."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

if not find_spec("rclpy") and not os.environ.get("CI"):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def robot(tmp_path):
    from robot import Robot

    robot = Robot(tmp_path)
    yield robot
    robot.close()


@pytest.fixture(scope="session")
def generated_types(request):
    """The folder of vision_msgs and tf2_msgs, built once; empty where ROS has its own."""
    if find_spec("vision_msgs") and find_spec("tf2_msgs"):
        return ""
    if not (
        find_spec("catkin_pkg")
        and shutil.which("g++")
        and Path(sys.prefix, "share/std_msgs").is_dir()
    ):
        pytest.skip(
            "needs vision_msgs and tf2_msgs, or the ROS wheels and catkin_pkg to build them"
        )
    script = Path(__file__).with_name("interfaces.py")
    key = hashlib.sha256(script.read_bytes() + f"{sys.prefix}{sys.version}".encode()).hexdigest()
    folder = request.config.cache.mkdir(f"interfaces_{key[:12]}")
    with script.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another test process may be building them
        if not (folder / "tf2_msgs/__init__.py").exists():
            shutil.rmtree(folder)
            built = subprocess.run([sys.executable, script, folder], capture_output=True, text=True)
            assert built.returncode == 0, built.stderr
    return str(folder)


@pytest.fixture
def optional_types(generated_types, monkeypatch):
    """Puts them in reach of the test, and of the nodes that it starts."""
    if generated_types:
        monkeypatch.syspath_prepend(generated_types)
        monkeypatch.setenv("PYTHONPATH", generated_types, prepend=os.pathsep)
