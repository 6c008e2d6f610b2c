"""Checks how targets refer to one another: owners, links and fixed depth orders."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from .config import TargetConfig
from .errors import InputError


def starting_order(targets: Mapping[str, TargetConfig], new: Collection[str]) -> list[str]:
    """The `new` names, each after its owner or parent. Refuses unknown names and cycles."""
    for name in new:
        target = targets[name]
        related = {
            "owner": [target.owner],
            "parent": [target.parent],
            "behind": target.behind,
            "in_front_of": target.in_front_of,
        }
        for key, others in related.items():
            for other in others:
                if other and other not in targets:
                    raise InputError(f"target '{name}': {key} '{other}' is not a target")
        for other in (*target.behind, *target.in_front_of):
            if target.depth_group and target.depth_group == targets[other].depth_group:
                raise InputError(
                    f"target '{name}': has an order against '{other}', which is in its depth group"
                )
        if target.owner and targets[target.owner].owner:
            raise InputError(f"target '{name}': its owner '{target.owner}' is itself a part")

    links: TopologicalSorter[str] = TopologicalSorter()  # Python 3.10 cannot call it with a type
    depths: TopologicalSorter[str] = TopologicalSorter()
    for name, target in targets.items():
        links.add(name, *filter(None, (target.parent, target.owner)))
        depths.add(name, *target.behind)
        for farther in target.in_front_of:
            depths.add(farther, name)
    for what, graph in (("links", links), ("fixed depth orders", depths)):
        try:
            graph.prepare()
        except CycleError as error:
            raise InputError(f"the {what} form a cycle: {' -> '.join(error.args[1])}") from None

    def generation(name: str) -> int:
        above = targets[name].parent or targets[name].owner
        return 1 + generation(above) if above in targets else 0

    return sorted(new, key=generation)
