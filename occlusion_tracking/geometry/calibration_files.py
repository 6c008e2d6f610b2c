"""Finds a camera's fields in the calibration files of ROS, OpenCV and Kalibr."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..text import read_text
from .calibration_syntax import parse, unpacked
from .camera_fields import CameraFields, Images
from .distortion import plain

MAX_BYTES = 4 << 20
MAX_NUMBERS = 64  # in one field
# The keys of each field, without case or punctuation. An earlier pattern goes before a later one.
_KEYS = {
    "k": ("cameramatrix", "k|m|mtx|cam(era)?(mat|mtx|matrix)|(camera)?intrinsics?(matrix)?"),
    "d": (
        "distortioncoefficients",
        "d|kc|(camera|lens)?dist(?!ance|.*(model|type)).*",
        "(?!radial|tangential).*coef.*",
    ),
    "radial": ("radial(dist(ortion)?)?(coef.*)?",),
    "tangential": ("tangential(dist(ortion)?)?(coef.*)?",),
    "r": ("rectification(matrix)?|r",),
    "p": ("projection(matrix)?|p", "(new|optimal)cam(era)?(mat|mtx|matrix)|newk|knew"),
    "model": ("dist(ortion)?(model|type)",),
    "width": ("imagewidth", "(img|frame|camera)?width|w"),
    "height": ("imageheight", "(img|frame|camera)?height|h"),
    "size": ("(image|camera)?resolution|(image|img|frame)size|dim", "size"),
}
# Keys for how well a field is known, such as dist_coeffs_std_dev.
_UNCERTAINTY = re.compile(
    "^(std|sigma|err)|(std|dev|deviation|sigma|err|error|cov|variance|uncertainty|uncertainties)s?$"
)
_Section = dict[str, Any]
_Warn = Callable[[str], None]


def split_name(file: str | Path) -> tuple[str, str]:
    """The path and the camera's name in `FILE` or `FILE:NAME`."""
    whole = os.path.expanduser(file)
    path, _, name = whole.rpartition(":")
    return (path, name) if os.path.isfile(path) and not os.path.exists(whole) else (whole, "")


def read_calibration(file: str | Path, images: Images, warn: _Warn) -> CameraFields:
    """The camera that `file` names, or else the one that fits the images."""
    path, name = split_name(file)
    text = read_text(path, MAX_BYTES)
    try:
        latest, *earlier = (_cameras(content) for content in parse(text))
        name = _choose(latest, name, images, warn)
        fields = _fields(latest[name], images, warn)
    except InputError as error:
        raise InputError(f"{path} is not a usable camera calibration: {error}") from None
    before = [other[name] for other in earlier if name in other]
    if any(
        _find(old, key) not in (None, _find(latest[name], key)) for old in before for key in "kd"
    ):
        warn("its messages differ, and the last is used; keep only the one for these images")
    return fields


def _section(content: Any) -> _Section:
    items = content.items() if isinstance(content, dict) else ()
    return {plain(str(key)): value for key, value in items}


def _key(section: _Section, field: str) -> str:
    for pattern in _KEYS[field]:
        keys = [key for key in section if re.fullmatch(pattern, key) and _is_field(section, key)]
        if len(keys) > 1:
            raise InputError(f"'{keys[0]}' and '{keys[1]}' may mean the same; keep one of them")
        if keys:
            return keys[0]
    return ""


def _is_field(section: _Section, key: str) -> bool:
    matrix = key in ("w", "h") and isinstance(section[key], dict | list)  # such as a homography
    return not matrix and not _UNCERTAINTY.search(key)


def _find(section: _Section, field: str) -> Any:
    return section[key] if (key := _key(section, field)) else None


def _cameras(content: Any) -> dict[str, _Section]:
    """By name: the whole file, its sections, or the halves of OpenCV's stereo calibration."""
    whole = _section(content)
    if _key(whole, "k"):
        return {"": whole}
    parts = {name: _section(part) for name, part in content.items()} if whole else {}
    common = {key: value for key, value in whole.items() if key != "r"}  # R is between the two
    keys = (_key(common, field) for field in ("width", "height", "size", "model"))
    shared = {key: common[key] for key in keys if key}
    for name, marks in (("left", "1|left|l"), ("right", "2|right|r")):
        own = {re.sub(f"^{name}|({marks})$", "", key): key for key in common}
        half = {short: common[key] for short, key in own.items() if short and short != key}
        parts.setdefault(name, shared | half)
    return {name: part for name, part in parts.items() if _key(part, "k")}


def _choose(cameras: dict[str, _Section], name: str, images: Images, warn: _Warn) -> str:
    if not cameras:
        raise InputError("it has no 'camera_matrix', 'k' or 'intrinsics'")
    if name:
        named = [known for known in cameras if name in (known, known.rpartition("/")[2])]
        if not named:
            raise InputError(f"it has no camera '{name}', only {', '.join(cameras) or 'one'}")
        return named[0]
    if len(cameras) == 1:
        return next(iter(cameras))
    topic = images.topic.removesuffix("/compressed").strip("/")
    folders = topic.split("/")[:-1]
    clues: list[Callable[[str], bool]] = [
        lambda known: _folder(cameras[known].get("rostopic")) == (folders or None),
        lambda known: known.rpartition("/")[2] in folders,
        lambda known: _size(cameras[known]) == images.size,
    ]
    for fits in clues:
        if len(fitting := [known for known in cameras if fits(known)]) == 1:
            return fitting[0]
    first, *others = fitting or cameras
    warn(
        f"it has the cameras {', '.join(cameras)}, and {first} is used; "
        f"choose one by adding its name to the file's, as in FILE:{others[0]}"
    )
    return first


def _folder(topic: Any) -> list[str]:
    """A camera's raw and rectified topics share it."""
    return topic.strip("/").split("/")[:-1] if isinstance(topic, str) else []


def _fields(section: _Section, images: Images, warn: _Warn) -> CameraFields:
    model = section.get("cameramodel", "pinhole")
    if "intrinsics" in section and str(model).lower() != "pinhole":
        raise InputError(
            f"camera model '{model}' is not supported; calibrate as pinhole-radtan or pinhole-equi"
        )
    k, r, p = (_field(section, field) for field in "krp")
    d = _field(section, "d") or _radial_and_tangential(section)
    if not d and "k1" in section:
        raise InputError("give k1 and the others as one list, distortion_coefficients")
    if len(k) == 4:
        k = k[0], 0.0, k[2], 0.0, k[1], k[3], 0.0, 0.0, 1.0
    if len(k) != 9:
        raise InputError(f"'{_key(section, 'k')}' has {len(k)} numbers, not the 9 of a 3x3 matrix")
    if len(p) == 9:
        p = *p[:3], 0.0, *p[3:6], 0.0, *p[6:], 0.0
    size = _size(section) or images.size
    if size is None:
        raise InputError("it has no image size; add image_width and image_height")
    across, down = (_whole(section, key) or 1 for key in ("binningx", "binningy"))
    roi, frame_id = _section(section.get("roi")), _section(section.get("header")).get("frameid")
    x, y, width, height = (_whole(roi, key) for key in ("xoffset", "yoffset", "width", "height"))
    lens = _model(section, d, warn)
    if not d and not images.rectified and plain(lens) != "none":
        warn(
            "it gives no distortion coefficients, so the lens is taken to have no distortion; "
            "add distortion_coefficients, with five zeros if that is so"
        )
    return CameraFields(
        *size,
        k=k,
        d=d or (0.0,) * 5,
        model=lens,
        r=r,
        p=p,
        binning=(across, down),
        roi=(x, y, width, height),
        frame_id=frame_id if isinstance(frame_id, str) else "",
    )


def _field(section: _Section, field: str) -> tuple[float, ...]:
    return _numbers(_find(section, field), _key(section, field))


def _radial_and_tangential(section: _Section) -> tuple[float, ...]:
    """MATLAB's two lists, in OpenCV's order."""
    radial, tangential = _field(section, "radial"), _field(section, "tangential")
    if not radial and not tangential:
        return ()
    if len(radial) not in (2, 3, 6) or len(tangential) not in (0, 2):
        raise InputError(
            "it must have 2, 3 or 6 radial coefficients, and 2 tangential ones or none"
        )
    return *radial[:2], *(tangential or (0.0, 0.0)), *(radial[2:] or (0.0,))


def _model(section: _Section, d: tuple[float, ...], warn: _Warn) -> str:
    named = _find(section, "model") or section.get("cameramodel")
    if isinstance(named, str):
        return named
    flag = section.get("fisheyemodel", section.get("fisheye"))
    if flag is not None:
        return "equidistant" if flag in (1, "1", "true") else "plumb_bob"
    if len(d) != 4 or not any(d):
        return "plumb_bob"
    # camera_calibration writes four only for a fisheye, and its INI has no key for the model.
    from_ini = isinstance(section.get("cameramatrix"), str) and "rectification" in section
    model, other = ("equidistant", "plumb_bob") if from_ini else ("plumb_bob", "equidistant")
    cure = "add a fifth coefficient, 0" if from_ini else "add distortion_model: equidistant"
    warn(f"four coefficients without a model are read as {model}; for {other}, {cure}")
    return model


def _size(section: _Section) -> tuple[int, int] | None:
    width, height = _key(section, "width"), _key(section, "height")
    if width or height:
        if not (width and height):
            raise InputError(f"it lacks the image's {'height' if width else 'width'}")
        return _whole(section, width), _whole(section, height)
    if not (key := _key(section, "size")):
        return None
    sides = _section(section[key])
    if "width" not in sides:
        numbers = _numbers(section[key], key)
        if len(numbers) != 2:
            raise InputError(f"'{key}' must be a width and a height")
        matlab = key == "imagesize" and "radialdistortion" in section  # rows, then columns
        sides = dict(zip(("width", "height"), numbers[::-1] if matlab else numbers, strict=True))
    return _whole(sides, "width"), _whole(sides, "height")


def _whole(section: _Section, key: str) -> int:
    """A count of pixels, or 0 if it is not given."""
    numbers = _numbers(section.get(key), key) or (0.0,)
    if len(numbers) != 1 or not (0 <= numbers[0] < 2**31 and numbers[0].is_integer()):
        raise InputError(f"'{key}' must be a whole number of pixels")
    return int(numbers[0])


def _numbers(value: Any, key: str) -> tuple[float, ...]:
    """Of a list, a list of rows, a text, or a matrix with `data`."""
    if isinstance(value, dict):
        matrix = _section(value)
        if "data" not in matrix:
            raise InputError(f"'{key}' has no 'data'")
        value = matrix["data"]
    value = unpacked(value)
    if isinstance(value, str):
        value = re.split(r",\s+|\s+", value.strip(), maxsplit=MAX_NUMBERS) if value.strip() else []
    rows = value if isinstance(value, list) else [] if value is None else [value]
    if sum(len(row) if isinstance(row, list) else 1 for row in rows) > MAX_NUMBERS:
        raise InputError(f"'{key}' has over {MAX_NUMBERS} numbers")
    items = (item for row in rows for item in (row if isinstance(row, list) else [row]))
    return tuple(_number(item, key) for item in items)


def _number(item: Any, key: str) -> float:
    if not isinstance(item, int | float | str) or isinstance(item, bool):
        raise InputError(f"'{key}' must hold only numbers")
    try:
        return float(item)
    except (ValueError, OverflowError):
        raise InputError(f"'{key}' holds '{item!s:.40}', which is not a number like 1.5") from None
