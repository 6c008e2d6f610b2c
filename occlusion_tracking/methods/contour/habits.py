"""Judges a fit against how this target usually looks: a disc shows more edge than a head."""

from ..._native import ContourFit
from ...cues.contour_hmm import ContourCue

MEMORY_S = 1.0
CLEAR = 0.9  # the share of its usual lines from which a target counts as unobstructed


class Habits:
    def __init__(self, cue: ContourCue) -> None:
        self.cue = cue
        self.on_image = 1.0  # the usual share of its lines on the image
        self.view = 0.7  # the usual share of those that see it

    def clarity(self, fit: ContourFit) -> float:
        """About 1 when as many lines see the target as usual."""
        return fit.visibility / (fit.on_image * self.view)

    def merit(self, fit: ContourFit, on_image: float) -> float:
        """About 1 for the usual support, from a contour with this share on the image."""
        usual = max((self.cue.usual_evidence - self.cue.bias) * self.view, 0.5)
        return fit.support / (usual * max(on_image, 0.4))

    def follow(self, fit: ContourFit, dt: float, clarity: float) -> None:
        self.learn(fit, min(dt / MEMORY_S, 0.3) * (1.0 if clarity >= CLEAR else 0.1))

    def learn(self, fit: ContourFit, rate: float) -> None:
        cue, visibility, on_image = self.cue, fit.visibility, fit.on_image
        cue.usual_evidence += rate * (fit.support / visibility + cue.bias - cue.usual_evidence)
        self.on_image += rate * (on_image - self.on_image)
        self.view += rate * (visibility / on_image - self.view)
