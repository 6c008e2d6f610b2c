"""Entry points of the nodes. They import ROS late, so that the other commands run without it."""

import importlib
import sys
from collections.abc import Sequence

from ..errors import InputError
from .process import guarded, stop_on_signals


def _run(module: str, node: str, arguments: Sequence[str] | None, positional: str = "") -> int:
    given = list(sys.argv[1:] if arguments is None else arguments)
    own = given[: given.index("--ros-args")] if "--ros-args" in given else given
    usage = (
        f"usage: {module} {positional}[--ros-args -p NAME:=VALUE -r FROM:=TO --params-file FILE]"
    )

    def command() -> None:
        if len(own) > bool(positional) or any(word.startswith("-") for word in own):
            raise InputError(f"unexpected argument '{own[-1]}'; {usage}")
        with stop_on_signals() as stop:
            from ..ros.running import run

            kind = getattr(importlib.import_module(f"..ros.{module}", __package__), node)
            run(lambda: kind(*own), given[len(own) :], stop)

    if {"-h", "--help"} & set(own):
        print(f"{usage}\nTopics and parameters are listed in docs/ros.md.")
        return 0
    return guarded(command)


def tracker_node(arguments: Sequence[str] | None = None) -> int:
    return _run("tracker_node", "TrackerNode", arguments)


def player_node(arguments: Sequence[str] | None = None) -> int:
    return _run("player_node", "PlayerNode", arguments, "[INPUT] ")


def monitor_node(arguments: Sequence[str] | None = None) -> int:
    return _run("monitor_node", "MonitorNode", arguments)


def servo_node(arguments: Sequence[str] | None = None) -> int:
    return _run("servo_node", "ServoNode", arguments)


def sim_camera_node(arguments: Sequence[str] | None = None) -> int:
    return _run("sim_camera_node", "SimCameraNode", arguments)
