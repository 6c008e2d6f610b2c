"""Observe-and-explain: whatever is unclear is left open until the frames can decide it."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import Config, TargetConfig
from ...cues.silhouette import Cover, Look, Picture
from ...geometry.ground import Ground
from ...geometry.polygons import intersection, iou, touching
from ...geometry.region import Region
from ...scene import Box
from ..base import Estimate, Method, Place
from . import births
from .association import associate
from .colours import ColourEvidence
from .footage import Footage
from .ordering import Ordering
from .person import Person, Sighting
from .sightings import Spotter
from .stage import Stage

_CERTAINLY_GONE = math.log(0.95 / 0.05)
_DOUBT_A_SECOND = 0.75  # of being unseen with nothing known to be in the way
_SOON_S = 1.0  # unseen for less, a person is still looked for where they are predicted
_MAX_NEWCOMERS = 64
_STRANGER = -0.7  # the log likelihood ratio of colours below which a match is somebody else
_SAME = 0.5  # the IoU of two boxes on one person
_LEAST_ON_IMAGE = 0.3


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
        self._newcomers: list[Person] = []  # to be determined
        self._detected_time = 0.0

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._marks[target] = region

    def remove(self, target: int) -> None:
        self._marks.pop(target, None)
        self._people = [person for person in self._people if person.id != target]

    def interrupt(self, size: tuple[int, int]) -> None:
        """In another size, only the marked targets go on."""
        if self._stage and self._stage.bounds[2:] != size:
            self._stage, self._camera, self._newcomers = None, None, []
            self._footage.forget_pictures()
            for person in [p for p in self._people if not p.marked]:
                self._end(person)

    def relocate(self, target: int, place: Place) -> None:
        now = self._footage.now
        for person in self._people:
            if person.id == target:
                person.relocate(place, now.time, now.pan)

    def make_way(self, box: Box) -> None:
        """Ends whoever started by themselves in a box that turns out to be a marked target's."""
        self._newcomers = [p for p in self._newcomers if iou(p.box, box) < _SAME]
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
        for person in (*self._people, *self._newcomers):
            person.predict(dt, footage.shift)
        covers = self._follow(picture, stage)
        self._start_marks(picture)
        sightings = self._spotter.sightings(self.context.detections, picture, footage, stage)
        detected = self._associate(sightings, stage) if sightings is not None else {}
        for person, nearer in covers.items():
            self._observe(person, person in detected, picture, nearer, dt)
        for sighting in sightings or ():
            if sighting not in detected.values():
                self._greet(sighting, picture, stage)
        self._explain_newcomers(stage)
        for person in [p for p in self._people if self._is_gone(p, stage, dt)]:
            self._end(person)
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
            person = self._person(region.box, Look(picture, region.box, ()))
            person.id, person.marked = number, True
            self.make_way(person.box)
            self._people.append(person)
        self._marks = {}

    def _person(self, box: Box, look: Look) -> Person:
        now = self._footage.now
        return Person(box, look, now.time, now.pan, self.config.agility)

    def _is_near(self, person: Person) -> bool:
        return person.seen or self._footage.now.time - person.seen_time < _SOON_S

    def _follow(self, picture: Picture, stage: Stage) -> dict[Person, list[Cover]]:
        """Matches front to back, masking as it goes. Returns what covers each person."""
        covers: dict[Person, list[Cover]] = {}
        masks: list[Person] = []
        for person in [*self._ordering.front_to_back(self._people), *self._newcomers]:
            x, y, w, h = person.box
            around = (x - w, y - h / 4, 3 * w, 1.5 * h)
            near = touching(around, masks)
            covers[person] = [other.cover for other in near] + stage.occluders
            if self._is_near(person) or person.marked:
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
        now = self._footage.now
        interval, self._detected_time = min(now.time - self._detected_time, 0.3), now.time
        everybody = [p for p in (*self._people, *self._newcomers) if self._is_near(p)]
        missing = [p for p in self._people if p not in everybody]
        rivals = [p for p in everybody if p.id]
        detected = associate(everybody, missing, sightings, self._colours, now)
        for person in everybody:
            if sighting := detected.get(person):
                if not person.marked or self._spotter.outside:
                    box, crowding = sighting.box, 0.0
                    for rival in touching(box, rivals):
                        if rival is not person:
                            crowding = max(crowding, iou(rival.box, box))
                    person.detect(sighting, 1 + 8 * crowding, interval)
                if person.id is None:
                    person.evidence += self._evidence(sighting, stage)
                elif not self._spotter.finds_blobs and person.visibility > 0.9:
                    stage.sizes.observe(sighting.box[1] + sighting.box[3], sighting.box[3])
            elif person.id is None:
                person.evidence -= 1.5
            elif not person.marked:
                person.missed_s += interval * person.visibility**2
        return detected

    def _observe(
        self, person: Person, detected: bool, picture: Picture, covers: list[Cover], dt: float
    ) -> None:
        now = self._footage.now
        vouched = picture.foreground is not None and person.silhouette.on_foreground > 0.4
        patience = (1.5 if vouched else 0.4) * person.maturity
        person.seen &= person.missed_s <= patience
        if not person.seen:
            return
        # With no detections to set it right, a mark would learn the lag of its filter.
        box = person.matched if person.marked else person.box
        look = None if detected else Look(picture, box, covers)
        if look and not person.marked and self._is_stranger(person, look):
            person.disown()
            return
        if person.id and now.time - person.seen_time > 1.5 * dt:
            gone = person.fix
            person.confirm(now.time, now.pan)
            person.past = tuple(births.between(gone, person.fix, self._footage))
        person.seen_time = now.time
        if detected or (person.margin > 0.1 and person.visibility > 0.7 and not person.missed_s):
            person.confirm(now.time, now.pan)
        if look is None:
            person.learn_detected(picture, covers, dt)
        elif person.margin > 0.1:
            person.learn(look, dt, 0.5)
            if person.id is None:
                share = births.foreground_evidence(look.foreground_share)
                person.evidence += share * look.visibility * min(dt / 0.15, 1)

    def _is_stranger(self, person: Person, look: Look) -> bool:
        """The elementary tracker also fits whoever steps out where a person has just gone in."""
        distance = self._colours.distances([person.silhouette.palette], [look.palette])
        return self._colours.weigh(distance).item() < _STRANGER

    def _evidence(self, sighting: Sighting, stage: Stage) -> float:
        """The log likelihood ratio that a sighting is of somebody who is not tracked yet."""
        box = sighting.box
        evidence = sighting.evidence + births.foreground_evidence(sighting.look.foreground_share)
        if expected := stage.sizes.at_foot(box[1] + box[3]):
            odd = math.log(box[3] / expected) / (stage.sizes.scatter + 0.08)
            evidence -= min(max(odd**2 / 2 - 1, 0), 1.5)
        taken = sum(intersection(box, p.box) for p in self._people if p.seen) / (box[2] * box[3])
        return evidence - 3 * min(taken, 1) ** 2

    def _greet(self, sighting: Sighting, picture: Picture, stage: Stage) -> None:
        if len(self._newcomers) < _MAX_NEWCOMERS:
            newcomer = self._person(sighting.box, sighting.look)
            newcomer.evidence = self._evidence(sighting, stage)
            births.track_backwards(newcomer, self._footage)
            self._newcomers.append(newcomer)

    def _explain_newcomers(self, stage: Stage) -> None:
        footage, settings = self._footage, self.config.explain

        def explanations(newcomer: Person) -> list[tuple[float, Person | None]]:
            missing = [p for p in self._people if p.fix.time < newcomer.first_time]
            return births.explanations(newcomer, missing, stage, footage, self._colours, settings)

        waiting, known = [], {newcomer: explanations(newcomer) for newcomer in self._newcomers}
        for newcomer in sorted(known, key=lambda n: -known[n][0][0]):
            (odds, who), *others = known.get(newcomer) or explanations(newcomer)
            overdue = footage.now.time - newcomer.first_time > settings.buffer_s / 2
            clear = not others or odds - others[0][0] > births.SURE or overdue
            # What is left where somebody stood in the first frame is foreground too.
            alive = newcomer.travel > 0.2 or not self._spotter.sees_ghosts
            inside = stage.on_image(newcomer.box) >= _LEAST_ON_IMAGE
            if odds > births.SURE and clear and newcomer.seen and alive and inside:
                self._admit(newcomer, who)
                known = {} if who else known  # they are no longer missing
            elif newcomer.evidence > -2 and self._is_near(newcomer):
                if newcomer.seen:
                    newcomer.trail = [*newcomer.trail[-64:], (footage.now.stamp, newcomer.box)]
                waiting.append(newcomer)
        self._newcomers = waiting

    def _admit(self, newcomer: Person, who: Person | None) -> None:
        if who:
            back = newcomer.entry._replace(velocity=newcomer.fix.velocity)
            who.past = (*births.between(who.fix, back, self._footage), *newcomer.trail)
            who.become(newcomer)
        elif number := self.context.new_id():
            newcomer.id, newcomer.past = number, tuple(newcomer.trail)
            self._people.append(newcomer)

    def _is_gone(self, person: Person, stage: Stage, dt: float) -> bool:
        """The explanation by deletion, whose prior a3 is high at a border."""
        if person.marked:
            return False
        if stage.on_image(person.box) < _LEAST_ON_IMAGE and self._is_near(person):
            return True
        if person.seen:
            return False
        settings, (_, place, velocity, (w, h)) = self.config.explain, person.fix
        x, y = (place + self._footage.now.pan).tolist()
        explained = person.visibility < 0.5 and stage.on_image(person.box) > 0.5
        person.doubt += dt * _DOUBT_A_SECOND * (0.3 if explained else 1) * (1 / person.maturity)
        leaving = stage.at_border((x - w / 2, y - h / 2, w, h), (velocity[0], velocity[1]))
        prior = settings.border_death_prior if leaving else settings.death_prior
        return math.log(prior / (1 - prior)) + person.doubt > _CERTAINLY_GONE
