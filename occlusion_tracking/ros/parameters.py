"""ROS parameters from a typed configuration."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from ..config import Config
from ..errors import InputError
from ..overrides import ROS_OWNED, own_settings, read_empties
from ..schema import Section
from .running import ConfiguredNode

S = TypeVar("S", bound=Section)


def configure(
    node: ConfiguredNode, schema: type[S], live: Collection[str] = (), /, **fixed: Any
) -> S:
    """Checks the parameters the node was started with, then declares every one, described.

    All but the `live` ones are read-only. Unknown ones get only a warning, since a launch file
    hands its global parameters to every node.
    """
    given, warnings = own_settings(schema, node.given, Config)
    for warning in warnings:
        node.get_logger().warning(warning)
    try:
        config = schema.from_dict({**read_empties(schema, given), **fixed})
    except InputError as error:
        raise InputError(f"parameter {error}") from None
    for name, value, field in config.settings():
        if value is not None and value != ():
            value = list(value) if isinstance(value, tuple) else value
            node.declare_parameter(
                name, value, _describe(value, field.metadata, name in live), ignore_override=True
            )
    return config


def accept_changes(node: ConfiguredNode, apply: Callable[[dict[str, Any]], None]) -> None:
    """Passes on changes of the live parameters. An InputError refuses them, with its reason."""

    def on_set(parameters: list[Any]) -> SetParametersResult:
        ours = {p.name: p.value for p in parameters if p.name.partition(".")[0] not in ROS_OWNED}
        try:
            apply(ours)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def _describe(value: Any, metadata: Any, live: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=metadata["description"], read_only=not live)
    descriptor.dynamic_typing = live  # or ROS would refuse 2 for 2.0
    if metadata["choices"]:
        descriptor.additional_constraints = "One of: " + ", ".join(metadata["choices"])
    if metadata["limits"]:
        low, high = map(type(value), metadata["limits"])
        if isinstance(value, int):
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
