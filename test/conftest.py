import fcntl
import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def claim_domain():
    """A DDS domain that no other test process has, until this one ends."""
    for domain in range(50, 100):
        name = f"occlusion_tracking_{os.getuid()}_domain_{domain}"
        lock = os.open(Path(tempfile.gettempdir(), name), os.O_CREAT | os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return domain
        except BlockingIOError:
            os.close(lock)
    raise RuntimeError("no DDS domain is free; run fewer test processes")


# Before anything starts DDS: stay on this machine, apart from whatever else runs on it.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(claim_domain())
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)

sys.path.append(str(ROOT / "benchmarks"))  # Humble's pytest has no `pythonpath` setting
# `colcon test` starts in the source folder, whose package lacks the extension.
UNBUILT = not any(ROOT.glob("occlusion_tracking/_native*.so"))
if UNBUILT:
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]


def pytest_collection_finish():
    if UNBUILT:  # likewise for the processes that the tests start
        os.chdir(Path(__file__).parent)
