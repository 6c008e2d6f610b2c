"""The environment that gives Fast DDS a profile."""

import os
from pathlib import Path

_OLD, _NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def profile_environment(path: Path) -> dict[str, str]:
    """Empty if the user has a profile of their own."""
    if os.environ.get(_OLD) or os.environ.get(_NEW):
        return {}
    old = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    return {_OLD if old else _NEW: str(path)}
