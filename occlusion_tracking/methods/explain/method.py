"""Observe-and-explain: whatever is unclear is left open until the frames can decide it."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import Config, TargetConfig
from ...cues.camera_motion import STILL
from ...cues.silhouette import Cover, Look, Picture
from ...geometry.ground import Ground
from ...geometry.polygons import iou, touching
from ...geometry.region import Region
from ...scene import Box
from ..base import Estimate, Method, Place
from . import births, newcomers
from .association import associate
from .colours import ColourEvidence
from .footage import Footage
from .ordering import Ordering
from .person import Person, Sighting
from .sightings import Spotter
from .stage import Stage

_CERTAINLY_GONE = math.log(0.95 / 0.05)
_DOUBT_A_SECOND = 0.75  # of being unseen with nothing known to be in the way
_STRANGER = -0.7  # the log likelihood ratio of colours below which a match is somebody else
_SAME = 0.5  # the IoU of two boxes on one person
_CROWDING = 4.5  # a box over two people fits neither: its variance grows by this, times the IoU
_LONGEST_INTERVAL_S = 0.3  # that one detection, or one miss, speaks for
_LEAVING = 0.9  # with less on the image, somebody whom the detector misses has left


class ExplainMethod(Method):
    takes_detections = True

    def __init__(self, config: Config, detectors: Sequence[str] | None = None) -> None:
        super().__init__(config)
        settings = config.explain
        self._spotter = Spotter(settings.detectors if detectors is None else detectors)
        self._footage = Footage(settings.buffer_s)
        self._ordering = Ordering(self.depth, settings.overlap_threshold)
        self._colours = ColourEvidence()
        self._stage: Stage | None = None
        self._camera: object = None
        self._marks: dict[int, Region] = {}
        self._people: list[Person] = []  # with ids, oldest first
        self._newcomers = newcomers.Newcomers(settings, self._footage, self._colours)
        self._detected_time = 0.0

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._marks[target] = region

    def remove(self, target: int) -> None:
        self._marks.pop(target, None)
        self._people = [person for person in self._people if person.id != target]

    def interrupt(self, size: tuple[int, int]) -> None:
        """In another size, only the marked targets go on."""
        if self._stage and self._stage.bounds[2:] != size:
            self._stage, self._camera = None, None
            self._newcomers.clear()
            self._footage.forget_pictures()
            for person in [p for p in self._people if not p.marked]:
                self._end(person)

    def relocate(self, target: int, place: Place) -> None:
        now = self._footage.now
        for person in self._people:
            if person.id == target:
                person.relocate(place, now.time)

    def make_way(self, box: Box) -> None:
        """Ends whoever started by themselves in a box that turns out to be a marked target's."""
        self._newcomers.drop_at(box, _SAME)
        for person in [p for p in self._people if not p.marked and iou(p.box, box) >= _SAME]:
            self._end(person)

    def _end(self, person: Person) -> None:
        self._people.remove(person)
        self.depth.forget(person.id or 0)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        stage, footage = self._staged(frame), self._footage
        self._spotter.outside |= bool(self.context.detections)
        held = [person.box for person in self._people if person.seen and person.travel > 0.6]
        picture = footage.add(frame, self.context.stamp, dt, held, self._spotter.finds_blobs)
        self._predict(dt, stage)
        covers = self._follow(picture, stage)
        self._start_marks(picture)
        sightings = self._spotter.sightings(self.context.detections, picture, footage, stage)
        detected = self._associate(sightings, stage) if sightings is not None else {}
        for person, nearer in covers.items():
            person.seen = person.seen and self._is_borne_out(person, picture, stage)
            if person.seen:
                self._observe(person, person in detected, picture, nearer, dt)
        self._greet([s for s in sightings or () if s not in detected.values()], stage)
        self._explain_newcomers(stage)
        self._explain_absences(stage, dt)
        self._ordering.observe(self._people, picture, dt)
        footage.now.covers = {person: person.cover for person in self._people if person.seen}
        estimates = {person.id or 0: person.estimate() for person in self._people}
        self.mark_occluded(estimates)
        return estimates

    def _staged(self, frame: np.ndarray) -> Stage:
        if self._stage is None:
            self._stage = Stage(self.config.explain, frame.shape[1], frame.shape[0])
        if self.context.camera is not self._camera:
            self._camera = self.context.camera
            if ground := Ground.of(self.config.ground, self.context.camera):
                self._stage.sizes.use(ground, self.config.explain.height_m)
        return self._stage

    def _start_marks(self, picture: Picture) -> None:
        for number, region in self._marks.items():
            look = Look(picture, region.box, ())
            person = Person(region.box, look, self._footage.now.time, self.config.agility)
            person.id, person.marked = number, True
            self.make_way(person.box)
            self._people.append(person)
        self._marks = {}

    def _predict(self, dt: float, stage: Stage) -> None:
        camera = self._footage.now.motion
        stage.move(camera)
        for person in (*self._people, *self._newcomers):
            motion = camera if stage.is_in_reach(person.box) else STILL
            person.predict(dt, motion, stage.cuts_width(person.box))

    def _follow(self, picture: Picture, stage: Stage) -> dict[Person, list[Cover]]:
        """Matches front to back, masking as it goes. Returns what covers each person."""
        covers: dict[Person, list[Cover]] = {}
        masks: list[Person] = []
        for person in [*self._ordering.front_to_back(self._people), *self._newcomers]:
            x, y, w, h = person.box
            around = (x - w, y - h / 4, 3 * w, 1.5 * h)
            near = touching(around, masks)
            covers[person] = [other.cover for other in near] + stage.occluders
            if person.is_recent(self._footage.now.time) or person.marked:
                was_seen = person.seen
                person.follow(picture, covers[person])
                if person.marked and not self._spotter.outside:  # no detection will size it
                    person.keep_perspective(stage.sizes)
                if was_seen:
                    front = max(near, key=lambda o: iou(o.box, person.box)) if near else None
                    person.hidden_by = front if front and iou(front.box, person.box) > 0.1 else None
            if person.seen and person.id:
                masks.append(person)
        return covers

    def _associate(self, sightings: list[Sighting], stage: Stage) -> dict[Person, Sighting]:
        time = self._footage.now.time
        interval, self._detected_time = min(time - self._detected_time, _LONGEST_INTERVAL_S), time
        recent = [p for p in (*self._people, *self._newcomers) if p.is_recent(time)]
        missing = [p for p in self._people if p not in recent]
        detected = associate(recent, missing, sightings, self._colours)
        repeats = {sighting for person, sighting in detected.items() if person.support.run}
        self._spotter.learn(sightings, repeats, self._footage.now.motion == STILL)
        rivals = [p for p in recent if p.id]
        for person in recent:
            if sighting := detected.get(person):
                self._correct(person, sighting, rivals, interval, stage)
            elif not person.marked:
                person.support.miss(person.visibility if person.id else 1, interval)
            if person.id is None:
                person.evidence += newcomers.evidence(sighting, self._people, stage)
        return detected

    def _correct(
        self,
        person: Person,
        sighting: Sighting,
        rivals: list[Person],
        interval: float,
        stage: Stage,
    ) -> None:
        box = sighting.box
        if not person.marked or self._spotter.outside:
            others = [rival for rival in touching(box, rivals) if rival is not person]
            overlap = max((iou(other.box, box) for other in others), default=0)
            person.detect(sighting, 1 + _CROWDING * overlap, interval)
        if person.id and person.visibility > 0.9 and not self._spotter.finds_blobs:
            stage.learn_height(box)

    def _is_borne_out(self, person: Person, picture: Picture, stage: Stage) -> bool:
        """Pixels carry somebody only as far as the detector has supported them."""
        if person.support.missed_s and stage.on_image(person.box) < _LEAVING:
            return False
        return person.marked or person.support.bears_out(person.is_on_foreground(picture))

    def _observe(
        self, person: Person, detected: bool, picture: Picture, covers: list[Cover], dt: float
    ) -> None:
        """Confirms somebody who is seen, fills in their hidden stretch, and learns their looks."""
        now = self._footage.now
        # With no detections to set it right, a mark would learn the lag of its filter.
        box = person.matched if person.marked else person.box
        look = None if detected else Look(picture, box, covers)
        if look and not person.marked and self._is_stranger(person, look):
            person.disown()
            return
        if person.id and now.time - person.seen_time > 1.5 * dt:
            gone = person.fix
            person.confirm(now.time)
            person.past = tuple(births.between(gone, person.fix, self._footage))
        person.seen_time = now.time
        clear_match = person.margin > 0.1 and person.visibility > 0.7
        if detected or (clear_match and not person.support.missed_s):
            person.confirm(now.time)
        if look is None:
            person.learn_detected(picture, covers, now.time)
        elif person.margin > 0.1:
            person.learn(look, dt, 0.5)
            if person.id is None:
                share = births.foreground_evidence(look.foreground_share)
                if self._spotter.outside:  # whoever stands still is background, yet a person
                    share = max(share, 0)
                person.evidence += share * look.visibility * min(dt / 0.15, 1)

    def _is_stranger(self, person: Person, look: Look) -> bool:
        """The elementary tracker also fits whoever steps out where a person has just gone in."""
        distance = self._colours.distances([person.silhouette.palette], [look.palette])
        return self._colours.weigh(distance).item() < _STRANGER

    def _greet(self, strays: list[Sighting], stage: Stage) -> None:
        """Each sighting that is nobody's becomes a newcomer, the surest first."""
        time, agility = self._footage.now.time, self.config.agility
        for sighting in sorted(strays, key=lambda s: -s.evidence)[: self._newcomers.room]:
            newcomer = Person(sighting.box, sighting.look, time, agility, sighting.reliability)
            newcomer.evidence = newcomers.evidence(sighting, self._people, stage)
            self._newcomers.add(newcomer)

    def _explain_newcomers(self, stage: Stage) -> None:
        must_travel = self._spotter.sees_ghosts
        for newcomer, who in self._newcomers.explain(self._people, stage, must_travel):
            self._admit(newcomer, who)

    def _admit(self, newcomer: Person, who: Person | None) -> None:
        if who:
            back = newcomer.entry._replace(velocity=newcomer.fix.velocity)
            who.past = (*births.between(who.fix, back, self._footage), *newcomer.trail)
            who.become(newcomer)
        elif number := self.context.new_id():
            newcomer.id, newcomer.past = number, tuple(newcomer.trail)
            self._people.append(newcomer)

    def _explain_absences(self, stage: Stage, dt: float) -> None:
        for person in [p for p in self._people if self._is_gone(p, stage, dt)]:
            self._end(person)

    def _is_gone(self, person: Person, stage: Stage, dt: float) -> bool:
        """The explanation by deletion, whose prior a3 is high at a border."""
        if person.marked:
            return False
        if not stage.shows(person.box) and person.is_recent(self._footage.now.time):
            return True
        if person.seen:
            return False
        settings, (_, place, velocity, (w, h)) = self.config.explain, person.fix
        x, y = place.tolist()
        explained = person.visibility < 0.5 and stage.on_image(person.box) > 0.5
        person.doubt += dt * _DOUBT_A_SECOND * (0.3 if explained else 1) / person.support.maturity
        leaving = stage.at_border((x - w / 2, y - h / 2, w, h), (velocity[0], velocity[1]))
        prior = settings.border_death_prior if leaving else settings.death_prior
        return math.log(prior / (1 - prior)) + person.doubt > _CERTAINLY_GONE
