"""Distortion models and their coefficients, from the ways that drivers and tools write them."""

import re
from collections.abc import Sequence

from ..errors import InputError

COEFFICIENTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12, 14), "equidistant": (4,)}
# Names without case or punctuation.
_BROWN = re.compile(
    r"|plumbbob|rational(polynomial)?|rad(ial)?tan(gential)?|(modified)?brown(conrady)?"
    r"|(opencv)?pinhole|(full)?opencv"
)
_FISHEYE = re.compile(r"equi(distant)?|(opencv)?fisheye|kannalabrandt4?|kb4")


def plain(name: str) -> str:
    """A name in lower case, without spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def is_fisheye(model: str) -> bool:
    return bool(_FISHEYE.fullmatch(plain(model)))


def standard_distortion(model: str, values: Sequence[float]) -> tuple[tuple[float, ...], str]:
    """The same lens as one of ROS's three models, with as many coefficients as that takes."""
    given, used = tuple(values), max((i + 1 for i, value in enumerate(values) if value), default=0)
    if len(given) in COEFFICIENTS.get(model, ()):
        return given, model
    padded = given[:used] + (0.0,) * 14
    if is_fisheye(model):
        if used <= 4:
            return padded[:4], "equidistant"
        if used <= 6 and not any(given[2:4]):  # Orbbec leaves gaps for the tangential pair
            return padded[:2] + padded[4:6], "equidistant"
        raise InputError(f"{model} takes 4 coefficients, not {used}")
    if not used:
        return given, model or "plumb_bob"
    if not _BROWN.fullmatch(plain(model)):
        raise InputError(
            f"distortion model '{model}' is not one of {', '.join(COEFFICIENTS)}; "
            "calibrate with one of those, or track rectified images"
        )
    # Lists of other lengths, such as k1, k2, k3, need not be in OpenCV's order.
    if used > 14 or {used, len(given)}.isdisjoint((1, 2, 4, 5, 8, 12, 14)):
        raise InputError(
            f"{len(given)} distortion coefficients are ambiguous; "
            "give 4, 5, 8, 12 or 14, in the order k1, k2, p1, p2, k3, k4, k5, k6"
        )
    count = next(count for count in (5, 8, 12, 14) if count >= used)
    return padded[:count], "plumb_bob" if count == 5 else "rational_polynomial"
