"""One target of the joint likelihood filter: a conjunction of modalities."""

from collections.abc import Sequence

import numpy as np

from ...config import Config, TargetConfig
from ...cues.modalities import MODALITIES, Modality, Probe, Sight, TexturedRegion
from ...cues.template import Layer, Match, TemplateCue
from ...errors import InputError
from ...geometry.region import Region
from ...schema import suggest
from ..following.covers import Occluder
from ..region_target import RegionTarget
from .appearance import Appearance


def modalities_named(cues: Sequence[str], key: str = "cues") -> list[type[Modality]]:
    known: dict[str, type[Modality]] = {"appearance": Appearance, **MODALITIES}
    names = dict.fromkeys("colour" if cue == "color" else cue for cue in cues)
    if not names:
        raise InputError(f"{key}: is empty; choose from {', '.join(known)}")
    for name in names.keys() - known.keys():
        raise InputError(f"{key}: '{name}' is unknown; {suggest(name, known)}")
    return [known[name] for name in names]


class Part(RegionTarget):
    def __init__(
        self, number: int, name: str, region: Region, settings: TargetConfig, config: Config
    ) -> None:
        super().__init__(TemplateCue(region, "similarity"), config.agility)
        self.number, self.name, self.settings = number, name, settings
        self._memory_s = config.jlf.memory_s
        kinds = modalities_named(settings.cues or config.jlf.cues)
        if config.jlf.filter != "jlf":  # the baselines associate peaks, and a follower has one
            kinds = [*dict.fromkeys(TexturedRegion if k is Appearance else k for k in kinds)]
        self.modalities = [kind(region) for kind in kinds]
        self.appearance = next((m for m in self.modalities if isinstance(m, Appearance)), None)
        self.peers = number  # parts with the same number never mask each other
        self.box = region.box
        self.probes: list[list[Probe]] = []  # by modality

    def look(self, frame: np.ndarray, warp: np.ndarray, reach: float) -> None:
        self.box, self._sight = self.cue.outline(warp)[1], Sight(frame, warp, reach)
        self.probes = [
            modality.probes(self._sight, not self.started) for modality in self.modalities
        ]

    def sees(self, match: Match) -> bool:
        return self.appearance.is_at(match.parameters) if self.appearance else super().sees(match)

    def occluder(self) -> Occluder:
        """As predicted."""
        return Occluder.of(self.cue, self._sight.warp)._replace(layer=self.layer(self._sight.warp))

    def layer(self, warp: np.ndarray) -> Layer:
        return self.probes[0][0].template, warp

    def learn(self, match: Match, front: Sequence[Layer], clear: bool, dt: float) -> None:
        clear = clear and self.measured and self.started
        # Where it was not seen, the best sample means nothing; the prediction is the better guess.
        sight = Sight(self._sight.frame, match.parameters, 0) if self.measured else self._sight
        for modality in self.modalities:
            modality.adapt(sight, front, clear, dt / self._memory_s, dt)
        if clear or (self.measured and not self.started):
            self.cue.get_used_to(match, min(dt / self._memory_s, 0.5) if self.started else 0.5)
        self.started = True
