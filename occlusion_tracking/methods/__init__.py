"""The tracking methods."""

from ..config import Config
from .auto import AutoMethod
from .base import Method
from .contour import ContourMethod
from .dbn import DbnMethod
from .explain import ExplainMethod
from .jlf import JlfMethod
from .shm import ShmMethod

_METHODS: dict[str, type[Method]] = {
    "auto": AutoMethod,
    "contour": ContourMethod,
    "shm": ShmMethod,
    "dbn": DbnMethod,
    "jlf": JlfMethod,
    "explain": ExplainMethod,
}


def create(config: Config) -> Method:
    return _METHODS[config.method](config)


def users_of(setting: str) -> list[str]:
    """The methods that take this setting of a target."""
    return [name for name, method in _METHODS.items() if setting in method.target_settings]
