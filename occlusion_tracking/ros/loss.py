"""Notices that a best-effort stream of images does not get through, and says what to change."""

from collections import deque
from typing import Any

WINDOW_S = 10.0  # over which losses are counted
MIN_LOST = 3  # images
MIN_LOST_SHARE = 0.05
PATIENCE_S = 4.0  # for a publisher's first image

CURE = (
    "Large ones overflow DDS's buffers: make the camera publish reliably, or raise "
    "net.core.rmem_max and restart this node, or start both with config/large_images.xml; "
    "see 'Large images' in docs/machines.md"
)


class LossWatch:
    """Goes by the middleware's count of lost messages, in which one that is overtaken is not."""

    def __init__(self, topic: str, now: float) -> None:
        self._topic, self._since = topic, now
        self._counts: deque[tuple[float, int, int]] = deque([(now, 0, 0)])
        self.received = self.lost = 0

    def on_loss(self, status: Any) -> None:
        self.lost = status.total_count

    def problem(self, now: float) -> str:
        """A warning, or nothing. Call it regularly, with the monotonic time."""
        self._counts.append((now, self.received, self.lost))
        while self._counts[1][0] < now - WINDOW_S:
            self._counts.popleft()
        _, received, lost = self._counts[0]
        received, lost = self.received - received, self.lost - lost
        if lost >= max(MIN_LOST, MIN_LOST_SHARE * (received + lost)):
            return f"best-effort images on {self._topic} are being lost on the way. {CURE}"
        if not self.received and now - self._since > PATIENCE_S:  # the count starts with the first
            return (
                f"nothing has come from the best-effort publisher of {self._topic}. "
                f"If it is sending, its images are being lost on the way. {CURE}"
            )
        return ""
