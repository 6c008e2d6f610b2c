"""A subscription whose QoS follows its publishers'."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import CompressedImage, Image

from .loss import LossWatch
from .running import ConfiguredNode

POLL_S = 0.2
_NUMBERED = hasattr(Subscription, "CallbackType")  # Humble does not tell a message's number


class MatchedSubscription:
    """A reliable subscriber hears nothing from a best-effort camera, and a best-effort one
    drops large images. So it is reliable exactly while every publisher is.

    With `latched`, it also asks for the last message of publishers that keep one.
    Best-effort images that do not get through are entered in the node's `losses`.
    """

    def __init__(
        self,
        node: ConfiguredNode,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        depth: int,
        latched: bool = False,
    ) -> None:
        self.topic = node.resolve_topic_name(topic)
        self.publishers: list[Any] = []
        self.skipped = 0  # messages that were overtaken in the queue, or lost
        self._node, self._kind, self._name, self._callback = node, kind, topic, callback
        self._depth, self._latched = depth, latched
        self._policy: tuple[bool, bool] | None = None
        self._subscription: Any = None
        self._watch: LossWatch | None = None
        self._match()
        node.every(POLL_S, self._poll)

    def _poll(self) -> None:
        self._match()
        self._node.losses[self.topic] = self._watch.problem(time.monotonic()) if self._watch else ""

    def _match(self) -> None:
        self.publishers = self._node.get_publishers_info_by_topic(self.topic)
        offers = [publisher.qos_profile for publisher in self.publishers]
        reliable = all(qos.reliability != ReliabilityPolicy.BEST_EFFORT for qos in offers)
        kept = {qos.durability for qos in offers} == {DurabilityPolicy.TRANSIENT_LOCAL}
        policy = (reliable, kept and self._latched)
        if policy == self._policy:
            return
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._policy = policy
        qos = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if policy[1] else DurabilityPolicy.VOLATILE,
        )
        self._sequence = 0
        at_risk = not reliable and self._kind in (Image, CompressedImage)
        self._watch = LossWatch(self.topic, time.monotonic()) if at_risk else None
        callback = self._count if _NUMBERED else self._receive
        on_loss = self._watch.on_loss if self._watch else None
        self._subscription = self._node.listen(self._kind, self._name, callback, qos, on_loss)

    def _count(self, message: Any, info: Mapping[str, Any]) -> None:
        sequence = info.get("publication_sequence_number") or 0
        if self._sequence and len(self.publishers) == 1:
            self.skipped += max(sequence - self._sequence - 1, 0)
        self._sequence = sequence
        self._receive(message)

    def _receive(self, message: Any) -> None:
        if self._watch:
            self._watch.received += 1
        self._callback(message)
