"""Starts, spins and stops a node."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event
from typing import TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..errors import InputError


class ConfiguredNode(Node):
    """Takes whatever parameters it is given, so that unknown ones can be refused by name."""

    def __init__(self, name: str) -> None:
        try:
            super().__init__(name, automatically_declare_parameters_from_overrides=True)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"ROS cannot read a parameter, such as an empty list: {error}"
            ) from None
        self.finished = False
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer that runs on when simulated time stands still or jumps back."""
        self.create_timer(seconds, callback, clock=self._steady_clock)

    def close(self) -> None:
        """Called once before the node is destroyed."""


N = TypeVar("N", bound=ConfiguredNode)


@contextmanager
def session(make: Callable[[], N], arguments: Sequence[str]) -> Iterator[N]:
    try:
        rclpy.init(args=["node", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # rcl's own error types are private
        raise InputError(_explain(str(error))) from None
    try:
        node = make()
        executor = SingleThreadedExecutor()  # the node holds it only weakly
        executor.add_node(node)
        try:
            yield node
        finally:
            node.close()
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


def spin(node: ConfiguredNode, stop: Event, until: Callable[[], bool]) -> None:
    executor = node.executor
    while not stop.is_set() and not until():
        executor.spin_once(timeout_sec=0.1)


def run(make: Callable[[], ConfiguredNode], arguments: Sequence[str], stop: Event) -> None:
    with session(make, arguments) as node:
        spin(node, stop, lambda: node.finished)


def _explain(message: str) -> str:
    message = re.sub(r",? at \S+:\d+", "", message).strip()
    if "same type" in message:
        message += ". ROS lists cannot mix 1 and 1.5: write 1.0"
    return f"ROS refused the arguments: {message}"
