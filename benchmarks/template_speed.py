"""How fast the matcher and the template methods are at 640x480."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.config import TargetConfig
from occlusion_tracking.cues.template import TemplateCue
from occlusion_tracking.filters.kalman import Gaussian
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.simulation import Actor, Placement, Simulation, crossings, textures

from . import footage
from .report import timed


def squares(count: int, huddled: bool) -> Simulation:
    """64x64 targets that circle on a grid, or close in on one spot and keep overlapping."""
    rng, photographs, actors = np.random.default_rng(count), footage.photographs(), []
    for index in range(count):

        def path(t: float, index: int = index) -> Placement:
            phase = 2 * t + math.tau * index / count
            x, y, reach = 80 + 120 * (index % 5), 70 + 115 * (index // 5), 15.0
            if huddled:
                x, y, reach = 320, 240, 22 + 50 * math.exp(-8 * t)
            return Placement(x + reach * math.cos(phase), y + reach * math.sin(phase), depth=index)

        actors.append(
            Actor(
                f"t{index}",
                textures.rectangle(64, 64),
                crossings.patch(rng, photographs, (64, 64)),
                path,
            )
        )
    return Simulation(crossings.patch(rng, photographs, (640, 480)), actors, 60)


def methods() -> Iterator[list]:
    with TemporaryDirectory() as folder:
        cases = {
            "`shm`, three overlapping": ("shm", squares(3, True), {}, False),
            "`shm`, 20 scattered": ("shm", squares(20, False), {}, False),
            "`dbn`, two overlapping, 2,000 particles": ("dbn", squares(2, True), {}, False),
            "`dbn`, the same with 4,000 and three views": (
                "dbn",
                squares(2, True),
                {"particles": 4000, "warp": "homography"},
                True,
            ),
        }
        cases["`jlf`, two overlapping, 250 samples and 5 climbs"] = (
            "jlf",
            squares(2, True),
            {},
            False,
        )
        for name, (method, scene, settings, with_views) in cases.items():
            targets = {n: {"box": box} for n, box in scene.truth(0).boxes.items()}
            frames = [scene.render(index) for index in range(scene.frames)]
            for actor in scene.actors if with_views else ():
                x, y = (round(v) for v in targets[actor.name]["box"][:2])
                paths = [str(Path(folder) / f"{actor.name}_{turns}.png") for turns in range(3)]
                for turns, path in enumerate(paths):
                    cv2.imwrite(path, np.rot90(frames[0][y : y + 64, x : x + 64], turns))
                targets[actor.name]["views"] = paths
            config = {method: settings, "targets": targets}
            yield [
                name,
                float(
                    np.median([timed(Tracker(method, config), frames)[1][15:] for _ in range(5)])
                ),
            ]


def matcher(reach: int = 24, trials: int = 200) -> Iterator[list]:
    """A 64x64 template is sought within `reach` pixels, with a third of it under a known layer."""
    rng, photographs = np.random.default_rng(0), footage.photographs()
    times, errors = np.zeros((2, trials)), np.zeros((2, trials))
    for trial in range(trials):
        image, box = crossings.patch(rng, photographs, (240, 240)), (88, 88, 64, 64)
        cue = TemplateCue(Region.of(TargetConfig(box=box)), "translation")
        cue.start(cue.window(image, box, 0), cue.initial)
        shift = rng.uniform(-0.65 * reach, 0.65 * reach, 2)
        moved = cv2.warpAffine(image, np.column_stack([np.eye(2), shift]), (240, 240))
        moved = cv2.convertScaleAbs(moved + rng.normal(0, 3, moved.shape), alpha=0.9, beta=8)
        edge = round(88 + 43 + shift[0])
        moved[:, edge:] = crossings.patch(rng, photographs, (240, 240))[:, edge:]
        corners = [(edge, 0), (240, 0), (240, 240), (edge, 240)]
        front = TemplateCue(Region.of(TargetConfig(outline=corners)), "translation")
        prior = Gaussian(cue.initial, np.eye(2) * reach**2)
        mask = np.ones((64, 64, 3), np.uint8)
        mask[:, 43:] = 0
        area = moved[88 - reach : 152 + reach, 88 - reach : 152 + reach]

        start = time.perf_counter()
        ours = cue.match(
            cue.window(moved, box, reach), prior, reach, [(front.views[0], front.initial)]
        )
        middle = time.perf_counter()
        scores = cv2.matchTemplate(area, image[88:152, 88:152], cv2.TM_CCOEFF_NORMED, mask=mask)
        peak = cv2.minMaxLoc(scores)[3]
        times[:, trial] = middle - start, time.perf_counter() - middle
        found = ours.parameters - cue.initial, np.subtract(peak, reach)
        errors[:, trial] = np.linalg.norm(found - shift, axis=1)
    for name, took, error in zip(
        ("Ours", "OpenCV's masked `matchTemplate`"), times, errors, strict=True
    ):
        yield [
            name,
            float(1e3 * np.median(took)),
            float(np.median(error)),
            f"{np.mean(error < 2):.0%}",
        ]
