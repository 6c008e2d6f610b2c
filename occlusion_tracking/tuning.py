"""Changing settings while a tracker runs."""

import dataclasses
from collections.abc import Mapping
from functools import reduce
from typing import Any

from .errors import InputError
from .schema import Section, suggest

# The tracker's settings that are read afresh in every frame. Others shape a target as it starts.
LIVE = (
    "lost_after_s",
    "max_orders",
    *("auto.memory_s", "auto.search_views"),
    "contour.colour_memory_s",
    *("shm.occlusion_penalty", "shm.evenness", "shm.switch_chance", "shm.memory_s"),
    *("dbn.switch_chance", "dbn.memory_s"),
    *("jlf.samples", "jlf.climbs", "jlf.switch_chance"),
)


def retune(config: Section, changes: Mapping[str, Any], live: tuple[str, ...]) -> None:
    """Makes every change or none. It works in place, since targets hold on to their sections."""
    checked = []
    for name, value in changes.items():
        if name not in live:
            raise InputError(f"{name}: cannot change while it runs; {suggest(name, live)}")
        *path, key = name.split(".")
        section: Any = reduce(getattr, path, config)
        try:
            checked.append((section, key, dataclasses.replace(section, **{key: value})))
        except InputError as error:
            raise InputError(name.removesuffix(key) + str(error)) from None
    for section, key, changed in checked:
        object.__setattr__(section, key, getattr(changed, key))
