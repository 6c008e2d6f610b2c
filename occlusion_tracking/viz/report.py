"""One HTML page about a run. It holds its own pictures, and no scripts."""

import base64
from dataclasses import replace
from html import escape

import cv2
import numpy as np

from ..scene import Scene, State
from . import charts
from .history import History, KeyFrame, Life
from .overlay import annotate
from .palette import css_colour

MAX_CHARTED = 60
_PICTURE_WIDTH = 960
_KEPT_SIDE = 4096  # pixels; larger frames are kept reduced, as any of ten may be shown
_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #22303c; background: #fff;
  max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1 { margin: 0; overflow-wrap: anywhere } h2 { margin: 1.6em 0 0 }
p, figcaption { color: #5b6672; margin: .2em 0 .8em } figcaption { margin: 0; font-size: 13px }
.frames { display: grid; gap: 12px;
  grid-template-columns: repeat(auto-fill, minmax(min(480px, 100%), 1fr)) }
figure { margin: 0 } img, svg { display: block; width: 100% }
.paths { background: #000; max-width: 900px }
.halo { stroke: #000; stroke-width: .2em; paint-order: stroke; font-weight: 600 }
.chart { overflow-x: auto; font-size: 13px } .chart svg { min-width: 760px }
.chart rect { shape-rendering: crispEdges }
i { display: inline-block; width: .9em; height: .9em; margin: 0 .35em -.1em 0 }
table { border-collapse: collapse } th:first-child { text-align: left; overflow-wrap: anywhere }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #dde1e6 }
</style>
"""


class Report:
    def __init__(self, title: str) -> None:
        self._title, self._history = title, History()
        self._size = (0, 0)

    def add(self, scene: Scene, image: np.ndarray) -> None:
        """It may keep the image, which must then not change."""
        self._size = image.shape[1], image.shape[0]
        self._history.add(scene, _reduced(image, _KEPT_SIDE))

    def html(self) -> str:
        history, title = self._history, escape(self._title)
        width, height = self._size
        parts = [
            f"{_HEAD}<title>{title}</title><h1>{title}</h1>",
            f"<p>{_counted(len(history.lives), 'target')} in {_counted(history.frames, 'frame')} "
            f"of {width}&times;{height}, over {history.end:.1f} s.</p>",
            "<h2>Key frames</h2><p>The first frame, then the most occluded one from each stretch "
            "of the run. An outline is dashed where it is hidden.</p>",
            f'<div class="frames">{"".join(map(self._figure, history.key_frames))}</div>',
        ]
        if history.lives:
            parts += self._charts((width, height))
        return "\n".join(parts) + "\n</html>\n"

    def _figure(self, key: KeyFrame) -> str:
        caption = f"{key.scene.stamp - self._history.start:.2f} s, frame {key.frame}"
        zoom = max(key.image.shape[:2]) / max(self._size)
        picture = _embedded(annotate(key.image, _zoomed(key.scene, zoom)))
        return (
            f'<figure><img src="{picture}" alt="Tracks at {caption}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )

    def _charts(self, size: tuple[int, int]) -> list[str]:
        history = self._history
        longest = sorted(history.lives.values(), key=lambda life: -life.frames.total())
        lives = sorted(longest[:MAX_CHARTED], key=lambda life: life.id)
        limit = f" Charts show the {MAX_CHARTED} longest tracks." * (len(longest) > MAX_CHARTED)
        states = " &nbsp; ".join(
            f"{_swatch(paint)}{state.name.lower()}" for state, paint in charts.STATE_COLOURS.items()
        )
        headings = ("Target", "From (s)", "To (s)", *(state.name.title() for state in State))
        return [
            f"<h2>Trajectories</h2><p>From the dot on; dashed while hidden.{limit}</p>",
            charts.trajectories(lives, size, _embedded(history.key_frames[0].image)),
            f"<h2>State and visibility</h2><p>{states}<br>The line is the share that was seen. "
            "The strip under a row has the colour of the target in front.</p>",
            charts.timeline(history, lives),
            "<h2>Depth order</h2><p>It is measured where targets overlap, and kept after.</p>",
            charts.depth_order(history, lives),
            "<h2>Frames in each state</h2><table><tr>",
            *(f"<th>{heading}</th>" for heading in headings),
            "</tr>",
            *map(_row, history.lives.values()),
            "</table>",
        ]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _row(life: Life) -> str:
    times = (f"{time:.2f}" for time in (life.spells[0].start, life.spells[-1].end))
    cells = "".join(f"<td>{value}</td>" for value in (*times, *(life.frames[s] for s in State)))
    return f"<tr><th>{_swatch(css_colour(life.id))}{escape(life.label)}</th>{cells}</tr>"


def _swatch(paint: str) -> str:
    return f'<i style="background:{paint}"></i>'


def _reduced(image: np.ndarray, longest: int) -> np.ndarray:
    if (zoom := longest / max(image.shape)) >= 1:
        return image
    size = [max(round(side * zoom), 1) for side in image.shape[1::-1]]
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def _zoomed(scene: Scene, zoom: float) -> Scene:
    """With its boxes and contours on a picture of another size."""
    tracks = (
        replace(t, box=tuple(zoom * np.array(t.box)), contour=zoom * (t.contour + 0.5) - 0.5)
        for t in scene
    )
    return replace(scene, tracks=tuple(tracks))


def _embedded(image: np.ndarray) -> str:
    image = _reduced(image, _PICTURE_WIDTH)
    data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 82])[1]
    return "data:image/jpeg;base64," + base64.b64encode(data.tobytes()).decode()
