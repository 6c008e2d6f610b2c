"""The tracking methods."""

from ..config import Config
from .base import Method
from .contour import ContourMethod

_METHODS: dict[str, type[Method]] = {"auto": ContourMethod, "contour": ContourMethod}


def create(config: Config) -> Method:
    return _METHODS[config.method](config)
