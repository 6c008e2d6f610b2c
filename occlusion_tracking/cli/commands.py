"""Parses and runs the commands that are not nodes."""

import argparse
from typing import NoReturn

from . import demo, evaluate, marks, nodes, track


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see {self.prog} --help)\n")


def run(arguments: list[str]) -> None:
    parser = _Parser(prog="occlusion-tracking", description="Occlusion-aware visual tracking.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    demo.register(commands)
    track.register(commands)
    evaluate.register(commands)
    for name, (_, summary) in nodes.COMMANDS.items():
        commands.add_parser(name, help=summary)
    options = parser.parse_args(marks.attach_values(arguments))
    options.run(options)
