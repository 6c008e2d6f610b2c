"""Starts, spins and stops a node."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event
from typing import Any, TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from ..errors import InputError

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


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

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer that runs on when simulated time stands still or jumps back."""
        return self.create_timer(seconds, callback, clock=self._steady_clock)

    def offer(self, kind: type, topic: str, qos: QoSProfile | int) -> Any:
        """A publisher without rclpy's event handlers, each of which slows every wait."""
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=quiet)

    def listen(self, kind: type, topic: str, callback: Callable, qos: QoSProfile | int) -> Any:
        """A subscription, likewise."""
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(kind, topic, callback, qos, event_callbacks=quiet)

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
    elif "values and not keys" in message or "before ros__parameters" in message:
        message += ". The file must start with '/**:', then 'ros__parameters:' with two underscores"
    return f"ROS refused the arguments: {message}"
