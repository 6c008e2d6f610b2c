"""Target names that can be part of a topic and of a tf frame."""

import re
import unicodedata

from ..errors import InputError

MAX_LENGTH = 64


def check_name(name: str) -> None:
    if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and len(name) <= MAX_LENGTH:
        return
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    better = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_") or "target"
    better = re.sub(r"^(?=\d)", "target_", better)[:MAX_LENGTH]
    raise InputError(f"target name '{name}' cannot be part of a ROS topic; try '{better}'")
