"""Keeps the tracks that are to be determined, until one explanation of each leads."""

from collections.abc import Iterator, Sequence

from ...config import ExplainConfig
from ...geometry.polygons import intersection, iou
from ...scene import Box
from . import births
from .colours import ColourEvidence
from .footage import Footage
from .person import Person, Sighting
from .stage import Stage

_MAX_NEWCOMERS, _MAX_TRAIL = 64, 64
_WAIT_S = 0.22  # for one explanation to lead the others; after it, the best one is taken
_GIVE_UP_S = 10.0
_GHOST_TRAVEL = 0.2  # heights; what is left where somebody stood at first is foreground too
# Log likelihood ratios of a person against noise:
_MISSED = -1.5  # of a detector's not finding it
_ON_SOMEBODY, _DOUBLE = -3.0, -6.0  # of a box that lies wholly on people who are tracked
_ODDEST_HEIGHT = -1.0  # children and stairs are odd too, so height alone rules nobody out
_HOPELESS = -2.0


class Newcomers:
    def __init__(self, config: ExplainConfig, footage: Footage, colours: ColourEvidence) -> None:
        self._config, self._footage, self._colours = config, footage, colours
        self._waiting: list[Person] = []

    def __iter__(self) -> Iterator[Person]:
        return iter(self._waiting)

    def clear(self) -> None:
        self._waiting = []

    def drop_at(self, box: Box, overlap: float) -> None:
        self._waiting = [p for p in self._waiting if iou(p.box, box) < overlap]

    @property
    def room(self) -> int:
        return _MAX_NEWCOMERS - len(self._waiting)

    def add(self, newcomer: Person) -> None:
        births.track_backwards(newcomer, self._footage)
        self._waiting.append(newcomer)

    def explain(
        self, people: Sequence[Person], stage: Stage, must_travel: bool
    ) -> Iterator[tuple[Person, Person | None]]:
        """Gives up each newcomer who is decided, with who they are, or None if they are new.

        The caller admits each before asking for the next, so that nobody comes back twice.
        """
        now, waiting = self._footage.now, []
        known = {n: self._explanations(n, people, stage) for n in self._waiting}
        for newcomer in sorted(known, key=lambda n: -known[n][0][0]):
            (odds, who), *others = known.get(newcomer) or self._explanations(
                newcomer, people, stage
            )
            waited = now.time - newcomer.first_time
            leads = not others or odds - others[0][0] > births.SURE
            decided = odds > births.SURE and (leads or waited > _WAIT_S)
            # Somebody who returns need not walk first to show that they are no ghost. A marked
            # target must, or it would take the looks of whatever stands in its place.
            returns = who is not None and not who.marked
            if decided and _may_start(newcomer, stage, must_travel and not returns):
                yield newcomer, who
                known = {} if who else known  # they are no longer missing
            elif (
                newcomer.evidence > _HOPELESS
                and newcomer.is_recent(now.time)
                and waited < _GIVE_UP_S
            ):
                if newcomer.seen:
                    newcomer.trail = [*newcomer.trail[-_MAX_TRAIL:], (now.stamp, newcomer.box)]
                waiting.append(newcomer)
        self._waiting = waiting

    def _explanations(
        self, newcomer: Person, people: Sequence[Person], stage: Stage
    ) -> list[tuple[float, Person | None]]:
        missing = [p for p in people if p.fix.time < newcomer.first_time]
        return births.explanations(
            newcomer, missing, stage, self._footage.now.time, self._colours, self._config
        )


def evidence(sighting: Sighting | None, people: Sequence[Person], stage: Stage) -> float:
    """The log likelihood ratio that a sighting, or a miss, is of somebody not yet tracked."""
    if sighting is None:
        return _MISSED
    box = sighting.box
    taken = sum(intersection(box, p.box) for p in people if p.seen) / (box[2] * box[3])
    return (
        sighting.evidence
        + births.foreground_evidence(sighting.look.foreground_share)
        + min(max(1 - stage.height_surprise(box) ** 2 / 2, _ODDEST_HEIGHT), 0)
        + (_DOUBLE if sighting.may_be_double else _ON_SOMEBODY) * min(taken, 1) ** 2
    )


def _may_start(newcomer: Person, stage: Stage, must_travel: bool) -> bool:
    return (
        newcomer.seen
        and newcomer.support.may_start
        and stage.shows(newcomer.box)
        and (newcomer.travel > _GHOST_TRAVEL or not must_travel)
    )
