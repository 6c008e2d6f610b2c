"""Starts, spins and stops a node."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event
from typing import Any, TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from ..errors import InputError
from .arguments import readable

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ConfiguredNode(Node):
    """Keeps the parameters that it is started with in `given`, for `configure` to check."""

    def __init__(self, name: str) -> None:
        try:
            super().__init__(name)
        except ParameterException as error:  # only ROS's own switches are declared so far
            switch = "start_type_description_service"
            switch = switch if switch in str(error) else "use_sim_time"
            raise InputError(f"parameter {switch}: must be true or false") from None
        # rclpy's public way to them is to declare them all, which fails on an empty list.
        self.given = {name: each.value for name, each in self._parameter_overrides.items()}
        if not isinstance(self.given.get("use_sim_time", False), bool):
            raise InputError("parameter use_sim_time: must be true or false")
        self.losses: dict[str, str] = {}  # for each image topic, a warning or nothing
        self.finished = False
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer that runs on when simulated time stands still or jumps back."""
        return self.create_timer(seconds, callback, clock=self._steady_clock)

    def offer(self, kind: type, topic: str, qos: QoSProfile | int) -> Any:
        """A publisher without rclpy's event handlers, each of which slows every wait."""
        quiet = events.PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=quiet)

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable,
        qos: QoSProfile | int,
        on_loss: Callable | None = None,
    ) -> Any:
        """A subscription, likewise. `on_loss` hears of messages that were lost on the way."""
        few = events.SubscriptionEventCallbacks(message_lost=on_loss, use_default_callbacks=False)
        try:
            return self.create_subscription(kind, topic, callback, qos, event_callbacks=few)
        except events.UnsupportedEventTypeError:  # a middleware that does not count them
            return self.listen(kind, topic, callback, qos)

    def close(self) -> None:
        """Called once before the node is destroyed."""


N = TypeVar("N", bound=ConfiguredNode)


@contextmanager
def session(make: Callable[[], N], arguments: Sequence[str]) -> Iterator[N]:
    with readable(arguments) as words:
        rclpy.init(args=["node", *words], signal_handler_options=SignalHandlerOptions.NO)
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
