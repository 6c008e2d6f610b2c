"""The report's charts, as SVG. Every name passes through `escape`."""

import math
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby

from ..scene import State
from .history import History, Life
from .palette import css_colour

STATE_COLOURS = dict(zip(State, ("#cfe3d4", "#f3dc9a", "#9aa3b2", "#e9a9a0"), strict=True))
_WIDTH, _LEFT, _RIGHT = 1100, 110, 20
_ROW, _BAND, _STRIP = 38, 22, 7
_LABEL_LENGTH = 12


def trajectories(lives: list[Life], size: tuple[int, int], picture: str) -> str:
    """Paths over a picture: dashed where they are predicted."""
    unit = size[0] / 900
    parts = [f'<image href="{picture}" width="{size[0]}" height="{size[1]}" opacity=".45"/>']
    for life in lives:
        paint, previous = css_colour(life.id), list[tuple[float, float]]()
        for state, samples in groupby(life.samples, lambda s: max(s.state, State.PARTIAL)):
            points = previous + [(sample.x, sample.y) for sample in samples]
            if state is not State.LOST:
                dashes = "" if state.measured else f' stroke-dasharray="{4 * unit:.1f}"'
                parts.append(_line(points, paint, 2.2 * unit, life.label, dashes))
            previous = [] if state is State.LOST else points[-1:]
    for life in lives:
        start, paint = life.samples[0], css_colour(life.id)
        leftwards = start.x > 0.8 * size[0]
        parts.append(
            f'<circle cx="{start.x:.1f}" cy="{start.y:.1f}" r="{4 * unit:.1f}" fill="{paint}"/>'
            f'<text class="halo" x="{start.x + (-7 if leftwards else 7) * unit:.1f}" '
            f'y="{start.y - 7 * unit:.1f}" fill="{paint}" font-size="{15 * unit:.1f}" '
            f'text-anchor="{"end" if leftwards else "start"}">{_short(life.label)}</text>'
        )
    return _svg(size, parts, "Trajectories", "paths")


def timeline(history: History, lives: list[Life]) -> str:
    """A row a target: its state as a band, its visibility as a line, and who covers it below."""
    parts = list(_axis(history, _ROW * len(lives)))
    for row, life in enumerate(lives):
        top = 24 + _ROW * row
        parts.append(
            f'<circle cx="{_LEFT - 12}" cy="{top + 11}" r="5" fill="{css_colour(life.id)}"/>'
            f'<text x="{_LEFT - 22}" y="{top + 15}" text-anchor="end">{_short(life.label)}</text>'
        )
        for spell in life.spells:
            left, right = _x(history, spell.start), _x(history, spell.end)
            cover = history.lives.get(spell.cover or 0)
            what = spell.state.name.lower() + (f", behind {cover.label}" if cover else "")
            tip = escape(f"{life.label}: {what}, {spell.start:.2f} to {spell.end:.2f} s")
            bands = [(top, _BAND, STATE_COLOURS[spell.state])]
            bands += [(top + _BAND + 1, _STRIP, css_colour(cover.id))] if cover else []
            parts += [
                f'<rect x="{left:.1f}" y="{y}" width="{right - left:.2f}" height="{height}" '
                f'fill="{paint}"><title>{tip}</title></rect>'
                for y, height, paint in bands
            ]
        seen = [
            (_x(history, s.time), top + 1 + (_BAND - 2) * (1 - s.visibility)) for s in life.samples
        ]
        parts.append(_line(seen, "#22303c", 1, f"{life.label}: visibility"))
    return _svg((_WIDTH, 26 + _ROW * len(lives)), parts, "State and visibility over time")


def depth_order(history: History, lives: list[Life]) -> str:
    """Each target's place, nearest at the top."""
    places, step = 1 + max(sample.rank for life in lives for sample in life.samples), 22
    parts = list(_axis(history, step * places))
    for rank in range(places):
        parts.append(
            f'<text x="{_LEFT - 10}" y="{38 + step * rank}" text-anchor="end">'
            f"{rank + 1 if rank else 'nearest'}</text>"
        )
    for life in lives:
        points = [(_x(history, sample.time), 34.0 + step * sample.rank) for sample in life.samples]
        parts.append(_line(points, css_colour(life.id), 3, life.label))
    for life in lives:
        x, y = _x(history, life.samples[0].time), 29 + step * life.samples[0].rank
        parts.append(f'<text x="{x + 2:.1f}" y="{y}" font-size="11">{_short(life.label)}</text>')
    return _svg((_WIDTH, 26 + step * places), parts, "Depth order over time")


def _x(history: History, time: float) -> float:
    return _LEFT + (_WIDTH - _LEFT - _RIGHT) * time / history.end


def _axis(history: History, height: int) -> Iterator[str]:
    decade = 10 ** math.floor(math.log10(history.end / 12))
    step = next(decade * n for n in (1, 2, 5, 10) if decade * n >= history.end / 12)
    for tick in range(int(history.end / step) + 1):
        x = _x(history, tick * step)
        yield (
            f'<path d="M{x:.1f} 18v{height + 4}" stroke="#dde1e6"/>'
            f'<text x="{x:.1f}" y="12" text-anchor="middle" fill="#5b6672">{tick * step:g} s</text>'
        )


def _short(name: str) -> str:
    shown = name if len(name) <= _LABEL_LENGTH else name[: _LABEL_LENGTH - 1] + "…"
    return f"{escape(shown)}<title>{escape(name)}</title>"


def _line(
    points: Iterable[tuple[float, float]], paint: str, width: float, tip: str, more: str = ""
) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return (
        f'<polyline points="{path}" fill="none" stroke="{paint}" stroke-width="{width:.2f}" '
        f'stroke-linejoin="round"{more}><title>{escape(tip)}</title></polyline>'
    )


def _svg(size: tuple[int, int], parts: list[str], description: str, kind: str = "chart") -> str:
    return (
        f'<div class="{kind}"><svg viewBox="0 0 {size[0]} {size[1]}" role="img" '
        f'aria-label="{description}">{"".join(parts)}</svg></div>'
    )
