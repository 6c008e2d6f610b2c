"""What the tracker node says of itself: /diagnostics, and warnings that are given once."""

import statistics
import time
from collections import Counter, deque

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ..scene import Scene, State
from .running import ConfiguredNode

PERIOD_S = 1.0
MAX_COMPLAINTS = 20


class Health:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        self._publisher = node.offer(DiagnosticArray, "/diagnostics", 10)
        self.frames = self.dropped = 0
        self._problems: dict[str, str] = {}
        self._complaints: set[str] = set()
        self._recent = ""  # a complaint since the last report
        self._timings: deque[tuple[float, float, float]] = deque(maxlen=2000)
        self._since, self._frames_then = time.monotonic(), 0
        self._scene = Scene(0.0)

    def state(self, subject: str, problem: str) -> None:
        """A lasting problem is logged when it starts or changes. Empty text ends it."""
        if problem and self._problems.get(subject) != problem:
            self._node.get_logger().warning(problem)
        self._problems[subject] = problem

    def complain(self, text: str, note: str = "") -> None:
        """Of one message. Each reason is logged once."""
        self._recent = text
        if text not in self._complaints and len(self._complaints) < MAX_COMPLAINTS:
            self._complaints.add(text)
            self._node.get_logger().warning(text + note)

    def drop(self, reason: str) -> None:
        self.dropped += 1
        self.complain(f"dropped a frame: {reason}", f" ({self.dropped} so far)")

    def record(self, scene: Scene, tracking_s: float, total_s: float, age_s: float) -> None:
        self.frames += 1
        self._scene = scene
        self._timings.append((tracking_s, total_s - tracking_s, age_s))

    def report(self, source: str, skipped: int) -> None:
        now = time.monotonic()
        rate = (self.frames - self._frames_then) / max(now - self._since, 1e-9)
        values = {"rate_hz": f"{rate:.1f}", "frames": self.frames}
        values |= {"dropped": self.dropped, "skipped": skipped}
        names = ("tracking_ms", "overhead_ms", "latency_ms")
        for name, times in zip(names, zip(*self._timings, strict=True), strict=False):
            values[name] = f"{1e3 * statistics.median(times):.3f}"
        problems = [text for text in (*self._problems.values(), self._recent) if text]
        level = DiagnosticStatus.WARN if problems or not rate else DiagnosticStatus.OK
        level = DiagnosticStatus.ERROR if self._problems.get("silence") else level
        summary = "; ".join(problems) or ("tracking" if rate else "no images")
        camera = self._status("input", source, level, summary, values)

        counts = Counter(track.state for track in self._scene)
        level = DiagnosticStatus.WARN if counts[State.LOST] else DiagnosticStatus.OK
        summary = ", ".join(f"{counts[state]} {state.name.lower()}" for state in sorted(counts))
        states: dict[str, object] = {track.name: track.state.name.lower() for track in self._scene}
        level = level if rate else DiagnosticStatus.STALE
        targets = self._status("targets", source, level, summary or "none", states)
        message = DiagnosticArray(status=[camera, targets])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        self._since, self._frames_then, self._recent = now, self.frames, ""
        self._timings.clear()

    def _status(
        self, name: str, source: str, level: bytes, summary: str, values: dict[str, object]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            name=f"{self._node.get_fully_qualified_name()[1:]}: {name}",
            hardware_id=source,
            level=level,
            message=summary,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
