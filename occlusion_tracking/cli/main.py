"""The `occlusion-tracking` command. It imports little until Ctrl-C is taken care of."""

import sys
from collections.abc import Sequence

from . import nodes
from .process import guarded


def main(arguments: Sequence[str] | None = None) -> int:
    given = list(sys.argv[1:] if arguments is None else arguments)
    is_node = bool(given) and given[0] in nodes.COMMANDS

    def command() -> None:
        if is_node:
            nodes.run(nodes.COMMANDS[given[0]][0], given[1:])
        else:
            from .commands import run

            run(given)

    return guarded(command, owns_process=arguments is None, is_node=is_node)
