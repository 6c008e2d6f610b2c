"""Entry points of the nodes. They import ROS late, so that the other commands run without it."""

import importlib
import sys
from collections.abc import Sequence

from ..errors import InputError
from .process import guarded, stop_on_signals

COMMANDS = {
    "node": ("tracker_node", "run the tracker node: node [--ros-args ...]"),
    "play": ("player_node", "publish an input as camera topics: play INPUT [--ros-args ...]"),
    "servo": ("servo_node", "steer a camera after a target: servo [--ros-args ...]"),
}


def run(module: str, given: list[str]) -> None:
    """Runs the node of a module in ros/, such as PlayerNode of player_node."""
    own = given[: given.index("--ros-args")] if "--ros-args" in given else given
    positional = "[INPUT] " if module == "player_node" else ""
    usage = (
        f"usage: {module} {positional}[--ros-args -p NAME:=VALUE -r FROM:=TO --params-file FILE]"
    )
    if {"-h", "--help"} & set(own):
        print(f"{usage}\nTopics and parameters are listed in docs/ros.md.")
        return
    if len(own) > bool(positional) or any(word.startswith("-") for word in own):
        raise InputError(f"unexpected argument '{own[-1]}'; {usage}")
    from ..ros import running

    name = module.title().replace("_", "")
    kind = getattr(importlib.import_module(f"..ros.{module}", __package__), name)
    with stop_on_signals() as stop:
        running.run(lambda: kind(*own), given[len(own) :], stop)


def _main(module: str, arguments: Sequence[str] | None) -> int:
    given = list(sys.argv[1:] if arguments is None else arguments)
    return guarded(lambda: run(module, given), owns_process=arguments is None, is_node=True)


def tracker_node(arguments: Sequence[str] | None = None) -> int:
    return _main("tracker_node", arguments)


def player_node(arguments: Sequence[str] | None = None) -> int:
    return _main("player_node", arguments)


def monitor_node(arguments: Sequence[str] | None = None) -> int:
    return _main("monitor_node", arguments)


def servo_node(arguments: Sequence[str] | None = None) -> int:
    return _main("servo_node", arguments)


def sim_camera_node(arguments: Sequence[str] | None = None) -> int:
    return _main("sim_camera_node", arguments)
