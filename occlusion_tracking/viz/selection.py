"""What clicks, drags and keys do to the targets that a person is marking."""

from ..config import TargetConfig
from ..errors import InputError
from ..geometry.region import MIN_SIDE, Region
from ..scene import Box

Point = tuple[float, float]


class Selection:
    """Finished marks, and the points of the outline in progress, in the frame's pixels.

    A step that is refused raises `InputError` and changes nothing.
    """

    def __init__(self) -> None:
        self.marks: list[TargetConfig] = []
        self.points: list[Point] = []

    @property
    def outlining(self) -> bool:
        """A single point may be a stray click, such as the one that raised the window."""
        return len(self.points) > 1

    def add_box(self, box: Box) -> None:
        if min(box[2:]) < MIN_SIDE:
            raise InputError(f"a box must be {MIN_SIDE:g} pixels across")
        self.marks.append(TargetConfig(box=box))
        self.points = []

    def add_point(self, point: Point) -> None:
        if point not in self.points[-1:]:
            self.points.append(point)

    def close_outline(self) -> None:
        if len(self.points) < 3:
            raise InputError("an outline takes three or more points")
        mark = TargetConfig(outline=tuple(value for point in self.points for value in point))
        Region.of(mark)  # refuses now what the tracker would refuse once the window is gone
        self.marks.append(mark)
        self.points = []

    def undo(self) -> None:
        """Takes back a point or a box, or opens the last outline again."""
        if self.points:
            self.points.pop()
        elif self.marks and (outline := self.marks.pop().outline):
            self.points = list(zip(outline[::2], outline[1::2], strict=True))
