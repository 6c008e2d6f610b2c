"""The C++ kernels. The headers in cpp_ext/ say what each computes."""

from collections.abc import Sequence
from typing import overload

from numpy import ndarray

HISTOGRAM_SIZE: int

_Pair = tuple[float, float]
_Belief = tuple[ndarray, ndarray]
# The fields of an Estimate, from `contour` to `confidence`.
_Report = tuple[
    ndarray, tuple[float, float, float, float], _Pair, _Pair, float, float, ndarray, float, float
]

def glance(frame: ndarray, /) -> ndarray: ...

class Shape:
    size: int
    lines: int
    unit_thickness: float
    @overload
    def __init__(self, lines: int, /) -> None: ...
    @overload
    def __init__(self, polygon: ndarray, lines: int, /) -> None: ...
    def redraw(self, polygon: ndarray, /) -> None: ...
    def radii(self, state: ndarray, /) -> _Pair: ...
    def contour(self, state: ndarray, /) -> ndarray: ...
    def normal_lines(self, state: ndarray, /) -> ndarray: ...
    def cut(self, states: ndarray, lines: ndarray, /) -> ndarray: ...

class ContourFit:
    mean: ndarray
    surprise: float
    step: float
    lines: ndarray
    posterior: ndarray
    position: ndarray
    offset: ndarray
    cut: ndarray
    evidence: ndarray
    seen: ndarray
    agreement: float  # the share of lines used
    on_image: float
    support: float
    median_error: float

class ContourCue:
    gain: float
    roughness: float
    usual_evidence: float
    def __init__(self, *, evidence_weights: Sequence[float], **settings: float) -> None: ...
    def forget(self) -> None: ...
    def fit(
        self,
        shape: Shape,
        frame: ndarray,
        mean: ndarray,
        covariance: ndarray,
        start: ndarray,
        reach: float,
        occluders: Sequence[ndarray],
        /,
    ) -> ContourFit: ...
    def learn_colours(
        self,
        shape: Shape,
        frame: ndarray,
        state: ndarray,
        weights: ndarray,
        margin: int,
        rate: float,
        /,
    ) -> None: ...
    def learn_edges(self, shape: Shape, frame: ndarray, state: ndarray, /) -> None: ...
    def vote_for_shift(self, shape: Shape, frame: ndarray, state: ndarray, /) -> _Pair: ...
    def score_shifts(self, frame: ndarray, points: ndarray, shifts: ndarray, /) -> ndarray: ...

class ContourTrack:
    belief: _Belief
    fit: ContourFit
    last_clear: ndarray
    glance: ndarray
    crowded: bool
    clarity: float
    flatness: float
    usual_on_image: float
    width_ratio: float
    def __init__(
        self,
        shape: Shape,
        cue: ContourCue,
        marked: ndarray,
        agility: float,
        clear_agreement: float,
        clear_merit: float,
        /,
    ) -> None: ...
    def follow(
        self, frame: ndarray, dt: float, colour_memory_s: float, occluders: Sequence[ndarray], /
    ) -> _Report | None: ...
    def motion(self) -> tuple[ndarray, ndarray]: ...
    def predict(self, dt: float, /) -> None: ...
    def search(self, frame: ndarray, occluders: Sequence[ndarray], /) -> None: ...
    def is_clear(self) -> bool: ...
    def correct(self) -> None: ...
    def adapt(self, frame: ndarray, dt: float, colour_memory_s: float, /) -> None: ...
    def learn_usual(self, rate: float, /) -> None: ...
    def merit(self, fit: ContourFit, on_image: float, /) -> float: ...
    def report(self) -> _Report: ...
    def radius(self, state: ndarray, /) -> float: ...
    def is_plausible(self, state: ndarray, /) -> bool: ...
    def at_rest(self, state: ndarray, place: float, form: float, /) -> _Belief: ...

class Window:
    def __init__(self, features: ndarray, left: float, top: float, unit: float, /) -> None: ...

class Template:
    tolerance: float
    def __init__(
        self, fine: ndarray, coarse: ndarray, mask: ndarray, extent: float, radius: float, /
    ) -> None: ...
    def relight(self, brightness: float, gain: float, /) -> None: ...
    def expect(self, values: ndarray, /) -> None: ...
    def contrast(self) -> float: ...
    def outline(
        self, parameters: ndarray, polygon: ndarray, /
    ) -> tuple[ndarray, tuple[float, float, float, float]]: ...
    def score(
        self,
        window: Window,
        candidates: ndarray,
        front: Sequence[tuple[Template, ndarray]],
        fine: bool,
        /,
    ) -> ndarray: ...
    def match(
        self,
        window: Window,
        mean: ndarray,
        covariance: ndarray,
        size: int,
        reach: float,
        sharpness: float,
        front: Sequence[tuple[Template, ndarray]],
        /,
    ) -> tuple[ndarray, list[float], float, float, float, float, float]: ...
    def learn(self, window: Window, parameters: ndarray, rate: float, anchor: float, /) -> None: ...

def score_jointly(
    members: Sequence[tuple[Sequence[Template], Window, ndarray, ndarray, int]],
    size: int,
    ranks: ndarray,
    importance: ndarray,
    fine: bool,
    focus: float,
    /,
) -> ndarray: ...
def kalman_observe(
    mean: ndarray,
    covariance: ndarray,
    values: Sequence[float] | ndarray,
    variances: Sequence[float] | ndarray,
    /,
) -> tuple[ndarray, ndarray, float]: ...
def shm_update(
    log_weights: ndarray,
    means: ndarray,
    covariances: ndarray,
    measurements: ndarray,
    noise: ndarray,
    slope: ndarray,
    log_transition: ndarray,
    log_evidence: ndarray,
    /,
) -> tuple[ndarray, ndarray, ndarray, ndarray]: ...
def depth_in_polygon(points: ndarray, polygon: ndarray, /) -> ndarray: ...
def damped_velocity(
    mean: ndarray, covariance: ndarray, dt: float, memories: ndarray, density: ndarray, /
) -> tuple[ndarray, ndarray]: ...
def unscented_update(
    shape: Shape,
    mean: ndarray,
    covariance: ndarray,
    about_mean: ndarray,
    about_covariance: ndarray,
    measurements: ndarray,
    /,
) -> tuple[ndarray, ndarray]: ...

# The steps of ContourModel.fit, one by one.
def sample_lines(
    frame: ndarray, lines: ndarray, samples: int, step: float, spread: float, /
) -> ndarray: ...
def edge_likelihood(
    profiles: ndarray, threshold: float, sigma: float, miss: float, /
) -> tuple[ndarray, ndarray]: ...
def colour_ratio(histograms: ndarray, gain: float, profiles: ndarray, /) -> ndarray: ...
def likeness(learnt: ndarray, profiles: ndarray, colour_share: float, /) -> ndarray: ...
def transitions(
    profiles: ndarray, sigma: float, weight: float, scale: float, gap: float, border_gap: float, /
) -> ndarray: ...
def decode(emission: ndarray, transition: ndarray, /) -> tuple[ndarray, ndarray]: ...
def consensus(
    jacobian: ndarray,
    residual: ndarray,
    variance: ndarray,
    trust: ndarray,
    prior: ndarray,
    tolerance: float,
    /,
) -> tuple[ndarray, ndarray]: ...

_Box = tuple[float, float, float, float]
BACKGROUND_PLANES: int

def resample(
    image: ndarray, box: _Box, columns: int, rows: int, channels: int, taps: int, /
) -> ndarray: ...
def subtract_background(
    model: ndarray, frame: ndarray, held: ndarray, dt: float, gain: Sequence[float], /
) -> ndarray: ...
def dominant_shift(before: ndarray, after: ndarray, /) -> tuple[float, float]: ...
def upright_shape() -> ndarray: ...

_Covers = Sequence[tuple[_Box, ndarray]]

class Picture:
    image: ndarray
    foreground: ndarray | None
    foreground_scale: float
    def __init__(
        self, bounds: _Box, frame: ndarray, scale: float, mask: ndarray | None, mask_scale: float, /
    ) -> None: ...

class Look:
    visibility: float
    foreground_share: float | None
    clear: ndarray
    palette: ndarray
    def __init__(self, picture: Picture, box: _Box, covers: _Covers, /) -> None: ...

class Silhouette:
    on_foreground: float
    mean: ndarray
    weight: ndarray
    opacity: ndarray
    palette: ndarray
    def __init__(self, look: Look, /) -> None: ...
    def search(
        self, picture: Picture, box: _Box, spread_x: float, spread_y: float, covers: _Covers, /
    ) -> tuple[_Box, float, float]: ...
    def agreement(self, picture: Picture, box: _Box, other: _Box, /) -> float: ...
    def learn(self, look: Look, rate: float, palette_rate: float, /) -> None: ...

VIEW_CELLS: int

class ColourOdds:
    def __init__(self, width: float, height: float, /) -> None: ...
    def learn(self, view: View, share: float, /) -> None: ...

class View:
    features: ndarray
    brightness: ndarray
    chance: ndarray
    clear: ndarray
    def cut(
        self,
        frame: ndarray,
        x: float,
        y: float,
        w: float,
        h: float,
        angle: float,
        colours: ColourOdds,
        gains: Sequence[float],
        /,
    ) -> None: ...
    def mask(self, covers: _Covers, /) -> None: ...
    def mask_parts(self, target: _Box, shown: ndarray, /) -> None: ...

class Spectrum:
    def transform(self, view: View, wide: bool, /) -> None: ...

class Filter:
    def respond(self, spectrum: Spectrum, /) -> ndarray: ...
    def find(
        self, view: View, spectrum: Spectrum, colour_weight: float, spread: float, /
    ) -> tuple[float, float, float]: ...
    def peak_near(
        self, spectrum: Spectrum, x: float, y: float, /
    ) -> tuple[float, float, float]: ...

class FilterTrainer:
    filter: Filter
    def __init__(self, width: float, height: float, /) -> None: ...
    def learn(self, spectrum: Spectrum, share: float, /) -> None: ...
    def solve(self, steps: int, /) -> None: ...

class Inspection:
    exposure: float
    visibility: float
    colour: float
    shortfall: ndarray
    clear: ndarray
    shown: ndarray

class Parts:
    usual_colour: float
    colourfulness: float
    def __init__(self, view: View, target: _Box, judges: bool, /) -> None: ...
    def inspect(self, view: View, target: _Box, /) -> Inspection: ...
    def learn(self, inspection: Inspection, rate: float, /) -> None: ...

class Form:
    def __init__(self, view: View, target: _Box, /) -> None: ...
    def fit(
        self,
        view: View,
        target: _Box,
        seen: Inspection,
        start: Sequence[float],
        steps: Sequence[Sequence[float]],
        /,
    ) -> list[float]: ...
    def learn(self, view: View, target: _Box, seen: Inspection, rate: float, /) -> None: ...

class FlowField:
    source: ndarray
    correlation: ndarray
    texture: ndarray

class Flow:
    def __init__(self, view: View, /) -> None: ...
    def track(
        self, view: View, target: Sequence[float], earlier: Sequence[float], x: float, y: float, /
    ) -> FlowField: ...

class PointMotion:
    map: list[float]
    support: float
    continuity: float
    ownership: float
    foreign_sides: list[float]

class Ownership:
    owned: ndarray
    def carry(self, field: FlowField, parts: Inspection, /) -> PointMotion: ...
    def cover(self, parts: Inspection, share: float, /) -> Inspection: ...
    def restart(self, parts: Inspection, /) -> None: ...
    def reclaim(self, parts: Inspection, rate: float, /) -> None: ...

def segment(view: View, target: _Box, /) -> tuple[float, float, float, float, float, float]: ...
