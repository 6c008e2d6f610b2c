"""Gives Fast DDS a profile that lets large images through, where the user has set up nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

LARGE_BUFFER = Path(__file__).with_name("large_buffer.xml")
BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")
MIN_BUFFER_BYTES = 4 << 20  # holds a 1920x1080 colour image, since Linux doubles it

_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# Each of these may choose transports, which a profile's would replace.
_TRANSPORT_VARIABLES = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
)


def profile_environment(path: Path) -> dict[str, str]:
    """The variable that names a profile. Empty if the user has a profile of their own."""
    if any(map(os.environ.get, _PROFILE_VARIABLES)) or any(map(os.path.exists, _PROFILE_FILES)):
        return {}
    old, new = _PROFILE_VARIABLES
    return {old if _before_kilted() else new: str(path)}  # Kilted warns of the old name


def receiving_environment() -> dict[str, str]:
    """The variable that has images received in a large socket buffer, where that is possible."""
    range_ = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    if (
        any(map(os.environ.get, _TRANSPORT_VARIABLES))
        # Humble keeps to the loopback by its own UDP transport, and a second would undo that.
        or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
        # Under this range ROS adds a UDP transport too, and other machines would get all twice.
        or (range_ == "LOCALHOST" and os.environ.get("ROS_STATIC_PEERS"))
        or _buffer_limit() < MIN_BUFFER_BYTES
    ):
        return {}
    return profile_environment(LARGE_BUFFER)


@contextmanager
def large_receive_buffer() -> Iterator[None]:
    """Applies to a process's first node, if that is made inside. Child processes get none of it."""
    variables = receiving_environment()
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]


def _before_kilted() -> bool:
    if release := os.environ.get("ROS_DISTRO"):
        return release in ("humble", "iron", "jazzy")
    try:  # the wheels do not set it
        return int(metadata.version("rclpy").partition(".")[0]) < 8
    except metadata.PackageNotFoundError:
        return False


def _buffer_limit() -> int:
    try:
        return int(BUFFER_LIMIT.read_text())
    except OSError:  # not Linux, or a container that hides it
        return 0
