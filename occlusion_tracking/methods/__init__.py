"""The tracking methods."""

from ..config import Config
from .base import Method
from .contour import ContourMethod
from .dbn import DbnMethod
from .shm import ShmMethod

_METHODS: dict[str, type[Method]] = {
    "auto": ContourMethod,
    "contour": ContourMethod,
    "shm": ShmMethod,
    "dbn": DbnMethod,
}


def create(config: Config) -> Method:
    return _METHODS[config.method](config)
