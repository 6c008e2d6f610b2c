"""Maps a stream of 16-bit, 32-bit or float images to 8 bits.

The mapping is linear, through a window of values. An ordinary camera's window runs from zero to
the top of the bits that it uses. A thermal camera's is a narrow band, which moves with the
sensor's offset, or is a band for each large part of the picture where those lie far apart.
A window is fitted to a picture, and then held for as long as it shows the stream.
"""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import cv2
import numpy as np

from .histogram import clusters, densest_half, rank

_GRID_POINTS = 2500  # about as many pixels stand for a frame
_END_SHARE = 0.02  # of the pixels lie beyond a picture's dark end, and beyond its bright end
_MIN_SHARE = 0.1  # of the pixels, that can pass for the picture
_PATIENCE_FRAMES = 15  # until a new window replaces the one that is held

# Fitting. The spread is the width of the narrowest range that holds half of the pixels.
_MAX_FIT_PIXELS = 1920 * 1200
_TELEMETRY_ROWS = 4  # at the top or the bottom, which cameras may fill with data
_MIN_CONTRAST_SIGMAS = 8  # of noise, between the darkest and brightest parts of a picture
_REACH_SPREADS, _REACH_SIGMAS = 12, 256  # what lies beyond both may be clipped
_MIN_BAND_SIGMAS = 64  # keeps noise to 4 grey levels
_HEADROOM = 1.5  # a band's width over its picture's
_NARROW_SHARE = 1 / 8  # of the highest value, that each part of a thermal picture spans at most
_GAP_LEVELS = 16  # grey levels for the values between two bands
_MAX_GLINT = 16  # a speck this many times brighter than all else is a fault of the sensor
_DARK_SKEW = 2.5  # the bright end over the median, of noise that is cut off at zero

# Holding.
_FLAT_LEVELS = 8  # grey levels between the ends of a picture that cannot be seen
_NOISE_LEVELS = 8  # the spread of the changes in a still picture, at most
_SLACK_LEVELS = 24  # that a picture may wander in its band
_BRIGHTER = 1.5  # a rise of the dark end that shows more light, not a bright thing
_GLARE_FRAMES = 90  # of clipping, after which a window from zero widens
_WIDENING = 1.01  # a frame, which is slow enough for appearances to be learnt


class BitDepth:
    """The mapping of one stream. `bits` is how many of them the stream seems to use."""

    def __init__(self) -> None:
        self.bits = 8
        self._held: _Window | None = None
        self._trial: _Window | None = None

    def narrow(self, samples: np.ndarray) -> np.ndarray:
        """The stream's next frame as uint8. A pixel that is not a number is black."""
        if samples.dtype != np.uint16:
            samples = _as_float(samples)
        grid = _Grid(samples)
        if window := self._window(samples, grid):
            self.bits = _even_bits(window.black + window.span - 1)
            return window.show(samples)
        # No picture has come yet, and a dark sensor's noise must not be stretched into one.
        top = grid.bright * (16 if grid.bright > _DARK_SKEW * grid.median else 1)
        if not grid.count:
            return _scaled(samples, 0, _full_scale(max(top, 1), False))
        self.bits = max(self.bits, _even_bits(min(top, 0xFFFF)), 10 if grid.spread else 8)
        return _scaled(samples, 0, 2**self.bits - 1)

    def _window(self, samples: np.ndarray, grid: "_Grid") -> "_Window | None":
        held, trial = self._held, self._trial
        if held and held.follow(grid):
            self._trial = None
            again = _fit(samples, grid) if held.frames == 2 else None
            if again and held.was_misled(again):  # a second look, in case of a torn first frame
                self._held = again
            return self._held
        if not (trial and trial.follow(grid)):
            if not (trial := _fit(samples, grid)):
                return self._trial or held
            self._trial = trial
        if not held or trial.frames >= min(held.frames, _PATIENCE_FRAMES):
            self._held, self._trial = trial, None
        elif not held.clips(grid):  # a moment of darkness stays dark
            return held
        return trial


class _Grid:
    """A frame's values at evenly spaced pixels."""

    def __init__(self, samples: np.ndarray) -> None:
        self.stride = max(1, math.isqrt(samples.shape[0] * samples.shape[1] // _GRID_POINTS)) | 1
        self.count = float(samples.dtype == np.uint16)  # the least step between values
        self.values = samples[:: self.stride, :: self.stride].astype(np.float64).ravel()
        ranked = rank(self.values)
        self.dark, self.median, self.bright = (
            float(ranked[int(share * len(ranked))]) for share in (_END_SHARE, 0.5, 1 - _END_SHARE)
        )
        self.mode, self.spread = densest_half(ranked)
        if not self.spread and self.mode in (ranked[0], ranked[-1]):  # a border, or saturation
            rest = ranked[ranked != self.mode]
            if len(rest) > _MIN_SHARE * len(ranked):
                self.mode, self.spread = densest_half(rest)


class _Window(ABC):
    """Shows `black` as 0 and `black + span` as 255."""

    def __init__(self, black: float, span: float, grid: _Grid) -> None:
        self.black, self.span, self.frames = black, span, 1
        self._fitted = grid

    @abstractmethod
    def follow(self, grid: _Grid) -> bool:
        """Whether it shows this frame. If so, it moves on to it."""

    @abstractmethod
    def clips(self, grid: _Grid) -> bool:
        """Whether the picture has left the window."""

    @property
    def level(self) -> float:
        """The values that one grey level stands for."""
        return self.span / 255

    def show(self, samples: np.ndarray) -> np.ndarray:
        return _scaled(samples, self.black, self.span)

    def was_misled(self, again: "_Window") -> bool:
        """Whether the next frame's window is far narrower, or shows more of its frame."""
        shown, now = (w._share(w._fitted, w.black) for w in (self, again))
        return again.level < self.level / 2 or now > shown + _MIN_SHARE

    def _share(self, grid: _Grid, black: float) -> float:
        """Of the pixels, that would lie in the window if it began at `black`."""
        inside = (grid.values >= black) & (grid.values <= black + self.span)
        return float(inside.sum() / max(np.isfinite(grid.values).sum(), 1))

    def _flattens(self, grid: _Grid) -> bool:
        faint = grid.bright - grid.dark < _FLAT_LEVELS * self.level
        return faint and grid.spread < self._fitted.spread / 4


class _FromZero(_Window):
    """For counts of light. It leaves changes of the light for the tracker to see."""

    _glare = 0  # frames in a row that were partly clipped

    def follow(self, grid: _Grid) -> bool:
        if self.clips(grid) or self._flattens(grid):
            return False
        self._glare = self._glare + 1 if grid.bright > self.span else 0
        if self._glare > _GLARE_FRAMES:
            self.span *= _WIDENING
        self.frames += 1
        return True

    def clips(self, grid: _Grid) -> bool:
        lit = grid.dark > _BRIGHTER * self._fitted.dark + _FLAT_LEVELS * self.level
        return not 0 <= grid.median <= self.span or (lit and grid.bright > self.span)


class _Band(_Window):
    """For values on a large offset. It cancels the offset's drift and jumps."""

    def __init__(self, black: float, span: float, grid: _Grid) -> None:
        super().__init__(black, span, grid)
        self._last, self._ends = grid, (grid.dark - black, grid.bright - black)

    def follow(self, grid: _Grid) -> bool:
        black = self.black + self._offset(grid)
        if self._share(grid, black) < _MIN_SHARE or self._flattens(grid):
            return False
        # A thing that enters moves one end of the picture. Where both stay moved, slide after them.
        slack, before = _SLACK_LEVELS * self.level, self._moves(self._last, self.black)
        moves = (*before, *self._moves(grid, black))
        self.black = black + max(min(moves) - slack, 0) + min(max(moves) + slack, 0)
        self._last = grid
        self.frames += 1
        return True

    def clips(self, grid: _Grid) -> bool:
        return self._share(grid, self.black) < _MIN_SHARE

    def _moves(self, grid: _Grid, black: float) -> tuple[float, float]:
        """Of the picture's ends within the band, since it was fitted."""
        return grid.dark - black - self._ends[0], grid.bright - black - self._ends[1]

    def _offset(self, grid: _Grid) -> float:
        """The change that most pixels share since the last frame, or 0 if it is another picture."""
        if grid.values.shape != self._last.values.shape or grid.dark == grid.bright:
            return 0.0
        changes = rank(grid.values - self._last.values)
        mode, spread = densest_half(changes)
        level = self.level
        if spread > max(self._last.spread / 2, min(_NOISE_LEVELS * level, 2 * grid.spread)):
            return 0.0
        return float(changes[abs(changes - mode) <= 2 * (spread + max(level, grid.count))].mean())


class _Bands(_Band):
    """A band for each of the `ranges`, which move together. The gaps between them are squeezed."""

    def __init__(self, ranges: list[tuple[float, float]], sigma: float, grid: _Grid) -> None:
        bottoms, tops = np.transpose(ranges)
        # A plain part needs few grey levels, and a wide one must not take them all.
        spans = np.maximum(tops - bottoms, (tops[-1] - bottoms[0]) / 255)
        weights = np.sqrt(spans)
        levels = weights / weights.sum() * (255 - _GAP_LEVELS * (len(ranges) - 1))
        widths = np.maximum(_HEADROOM * spans, levels * _MIN_BAND_SIGMAS * sigma / 255)
        margins, room = (widths - (tops - bottoms)) / 2, (bottoms[1:] - tops[:-1]) / 3
        bottoms -= np.minimum(margins, np.r_[math.inf, room])
        tops += np.minimum(margins, np.r_[room, math.inf])
        super().__init__(float(bottoms[0]), float(tops[-1] - bottoms[0]), grid)
        ends = np.cumsum(levels + _GAP_LEVELS) - _GAP_LEVELS
        self._knots = np.c_[bottoms, tops].ravel() - self.black
        self._greys = np.c_[ends - levels, ends].ravel()

    @property
    def level(self) -> float:
        return float(np.diff(self._knots)[::2].sum() / 255)

    def show(self, samples: np.ndarray) -> np.ndarray:
        greys = np.interp(samples, self.black + self._knots, self._greys)
        return np.fmax(greys, 0, greys).round().astype(np.uint8)

    def _share(self, grid: _Grid, black: float) -> float:
        return float(np.mean(np.searchsorted(black + self._knots, rank(grid.values)) % 2))


def _fit(samples: np.ndarray, grid: _Grid) -> _Window | None:
    """The window for a frame, or None if it is uniform or only noise."""
    sigma = max(_noise(samples, grid.stride), grid.count / 2)
    stride = math.ceil(math.sqrt(samples.shape[0] * samples.shape[1] / _MAX_FIT_PIXELS))
    margin = min(_TELEMETRY_ROWS, len(samples) // 16)
    samples = samples[margin : len(samples) - margin : stride, ::stride]
    if not grid.count:
        samples = np.where(np.isnan(samples), np.float32(grid.mode), samples)
    clean = _despeckled(samples)
    if not _shows_something(clean, sigma):
        return None
    low, high = float(clean.min()), float(clean.max())
    full = _full_scale(_without_glints(clean, high, grid), grid.count > 0) if high > 0 else 1
    step = grid.stride // stride | 1
    values = _without_flats(rank(samples[::step, ::step].astype(float)), (low, high), sigma)
    bottom, top = _reach(values, sigma) if grid.spread else (low, high)
    bottom, top = max(low, bottom), min(high, top)
    parts = clusters(values, _MIN_BAND_SIGMAS * sigma)
    # Thermal parts may lie as far apart as light and shadow do, but from zero each would be flat.
    narrow = clean.ndim == 2 and len(parts) > 1 and max(map(np.ptp, parts)) < _NARROW_SHARE * top
    if top - bottom >= bottom >= -top / 16 and not narrow:  # light has shadows, and is not negative
        return _FromZero(0.0, full, grid)
    if (bottom, top) != (low, high):
        bottom, top = _within(clean, bottom, top)
    if bottom > 0 and top - bottom > full / 4 and not narrow:  # a pale scene needs no stretching
        return _FromZero(0.0, full, grid)
    if len(parts) > 1:
        return _Bands(_ranges(clean, parts, sigma), sigma, grid)
    span = max(_HEADROOM * (top - bottom), _MIN_BAND_SIGMAS * sigma) or high - low
    return _Band((bottom + top - span) / 2, span, grid)


def _without_flats(ranked: np.ndarray, ends: tuple[float, float], sigma: float) -> np.ndarray:
    """Without a border or saturation, which lies at one of the `ends` and has no noise."""
    kept = ranked
    for end in ends:
        near = kept[abs(kept - end) <= _MIN_CONTRAST_SIGMAS * sigma]
        if np.count_nonzero(near != end) <= _END_SHARE * len(near):
            kept = kept[kept != end]
    return kept if len(kept) > _MIN_SHARE * len(ranked) else ranked


def _reach(ranked: np.ndarray, sigma: float) -> tuple[float, float]:
    """The limits beyond which values may be clipped. No large share of them lies there."""
    mode, spread = densest_half(ranked)
    reach = max(_REACH_SPREADS * spread, _REACH_SIGMAS * sigma)
    dark, bright = np.quantile(ranked, (_MIN_SHARE, 1 - _MIN_SHARE))
    return mode - max(reach, 2 * (mode - dark)), mode + max(reach, 2 * (bright - mode))


def _ranges(clean: np.ndarray, parts: list[np.ndarray], sigma: float) -> list[tuple[float, float]]:
    """Of each part's values, with those of the small things in it."""
    thirds = [(a[-1] + (b[0] - a[-1]) / 3, b[0] - (b[0] - a[-1]) / 3) for a, b in pairwise(parts)]
    limits = np.r_[-math.inf, np.ravel(thirds), math.inf].reshape(-1, 2)
    reaches = (
        np.clip(_reach(part, sigma), *ends) for part, ends in zip(parts, limits, strict=True)
    )
    return [_within(clean, *reach) for reach in reaches]


def _despeckled(samples: np.ndarray) -> np.ndarray:
    """Without hot and dead pixels. The mirrored border keeps those in a corner from counting."""
    padded = cv2.copyMakeBorder(samples, 1, 1, 1, 1, cv2.BORDER_REFLECT_101)
    return cv2.medianBlur(padded, 3)[1:-1, 1:-1]


def _shows_something(clean: np.ndarray, sigma: float) -> bool:
    """A speck must stand out from the noise three times as far as a block of 8 by 8 pixels."""
    size = max(clean.shape[1] // 8, 1), max(clean.shape[0] // 8, 1)
    blocks = cv2.resize(clean, size, interpolation=cv2.INTER_AREA)
    fine, coarse = (max(float(np.ptp(p)) for p in cv2.split(image)) for image in (clean, blocks))
    return max(fine, 3 * coarse) > _MIN_CONTRAST_SIGMAS * sigma


def _within(clean: np.ndarray, bottom: float, top: float) -> tuple[float, float]:
    """The range of the values between two limits, away from the edges of what lies beyond them."""
    inside = ((clean >= bottom) & (clean <= top)).astype(np.uint8)
    kept = clean[cv2.erode(inside, np.ones((5, 5), np.uint8)) > 0]
    return (float(kept.min()), float(kept.max())) if len(kept) else (bottom, top)


def _without_glints(clean: np.ndarray, high: float, grid: _Grid) -> float:
    """The highest value that is not far above the brightest thousandth."""
    if high <= _MAX_GLINT * grid.bright:
        return high
    limit = _MAX_GLINT * np.quantile(clean[::2, ::2], 0.999)
    return float(clean[clean <= limit].max(initial=0)) or high


def _noise(samples: np.ndarray, stride: int) -> float:
    """Roughly its standard deviation, from the smaller steps between neighbouring pixels."""
    rows = samples[::stride].astype(np.float64)
    steps = rank(abs(rows[:, 1::stride] - rows[:, :-1:stride]))
    return float(steps[: math.ceil(0.9 * len(steps))].mean())


def _even_bits(value: float) -> int:
    used = int(max(value, 255)).bit_length()
    return used + used % 2


def _full_scale(value: float, whole: bool) -> float:
    """The top of an even number of bits, or for floats a power of four, such as 1 or 256."""
    return 2 ** _even_bits(value) - 1 if whole else 4.0 ** math.ceil(math.log2(value) / 2)


def _as_float(samples: np.ndarray) -> np.ndarray:
    """A float32 copy, with NaN for all that is not finite."""
    with np.errstate(all="ignore"):
        floats = samples.astype(np.float32, "C")
        floats[~(abs(floats) < 1e30)] = np.nan
    return floats


def _scaled(samples: np.ndarray, black: float, span: float) -> np.ndarray:
    if samples.dtype != np.uint16:  # then they are a copy, which may be overwritten
        with np.errstate(over="ignore"):
            samples -= np.float32(black)
            samples /= np.float32(span)
        return cv2.convertScaleAbs(np.fmin(np.fmax(samples, 0, samples), 1, samples), alpha=255)
    gain = 255 / span
    if not black:
        return cv2.convertScaleAbs(samples, alpha=gain)
    return cv2.addWeighted(samples, gain, samples, 0, -gain * black, dtype=cv2.CV_8U)
