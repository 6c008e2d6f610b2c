"""A subscription whose QoS follows its publishers'."""

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from .running import ConfiguredNode

POLL_S = 0.2
_NUMBERED = hasattr(Subscription, "CallbackType")  # Humble does not tell a message's number


class MatchedSubscription:
    """A reliable subscriber hears nothing from a best-effort camera, and a best-effort one
    drops large images. So it is reliable exactly while every publisher is.

    With `latched`, it also asks for the last message of publishers that keep one.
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
        self._match()
        node.every(POLL_S, self._match)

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
        callback = self._count if _NUMBERED else self._callback
        self._subscription = self._node.listen(self._kind, self._name, callback, qos)

    def _count(self, message: Any, info: Mapping[str, Any]) -> None:
        sequence = info.get("publication_sequence_number") or 0
        if self._sequence and len(self.publishers) == 1:
            self.skipped += max(sequence - self._sequence - 1, 0)
        self._sequence = sequence
        self._callback(message)
