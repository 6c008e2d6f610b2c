"""The `occlusion-tracking` command."""

import argparse
import sys
from collections.abc import Sequence
from typing import NoReturn

from . import demo, evaluate, marks, nodes, track
from .process import guarded

_NODES = {
    "node": (nodes.tracker_node, "run the tracker node: node [--ros-args ...]"),
    "play": (nodes.player_node, "publish an input as camera topics: play INPUT [--ros-args ...]"),
    "servo": (nodes.servo_node, "steer a camera after a target: servo [--ros-args ...]"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments and arguments[0] in _NODES:
        return _NODES[arguments[0]][0](arguments[1:])
    parser = _Parser(prog="occlusion-tracking", description="Occlusion-aware visual tracking.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    demo.register(commands)
    track.register(commands)
    evaluate.register(commands)
    for name, (_, summary) in _NODES.items():
        commands.add_parser(name, help=summary)
    options = parser.parse_args(marks.attach_values(arguments))
    return guarded(lambda: options.run(options))
