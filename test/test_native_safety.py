"""No argument may crash the extension: it returns, or raises ValueError or TypeError."""

from contextlib import suppress

import numpy as np
import pytest

from occlusion_tracking import _native
from occlusion_tracking.config import ContourConfig, TargetConfig
from occlusion_tracking.cues.contour_hmm import ContourCue
from occlusion_tracking.geometry.region import Region
from occlusion_tracking.geometry.shapes import Shape

WILD = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e30, -1e300, 1e-300]


def valid_calls():
    rng = np.random.default_rng(0)
    image = rng.integers(0, 256, (40, 50, 3), np.uint8)
    profiles, histograms = rng.uniform(0, 255, (5, 3, 10)), np.zeros((2, 4096), np.float32)
    points = rng.uniform(0, 40, (9, 2))
    calls = {
        "sample_lines": (_native.sample_lines, image, rng.random((5, 4)), 10, 1.0, 0.5),
        "edge_likelihood": (_native.edge_likelihood, profiles, 12.0, 0.8, 0.1),
        "colour_ratio": (_native.colour_ratio, histograms, 1.0, profiles),
        "transitions": (_native.transitions, profiles, 1.0, 1.0, 20.0, 1.0, 1.0),
        "decode": (_native.decode, rng.random((5, 9)), rng.random((5, 9, 9))),
        "consensus": (_native.consensus, points, *rng.random((3, 9)), np.eye(2), 2.0),
        "likeness": (_native.likeness, profiles, profiles, 1.0),
        "score_shifts": (
            ContourCue(ContourConfig()).score_shifts,
            image,
            rng.random((5, 3)),
            points,
        ),
        "depth_in_polygon": (_native.depth_in_polygon, points, points[:4]),
        "damped_velocity": (
            _native.damped_velocity,
            np.ones(4),
            np.eye(4),
            0.1,
            np.ones(2),
            np.eye(2),
        ),
    }
    window, layout = _native.Window(image, 0.0, 0.0, 1.0), rng.uniform(0, 1, (11, 3))
    pattern = _native.Template(layout, layout, np.ones((4, 4)), 1.2, 9.0)
    warp, ranks = np.array([20.0, 20, 0, 0, 0, 0, 0.1, 0]), np.array([[0, 1]] * 3, np.int32)
    pattern.learn(window, warp, 1.0, 0.0)
    front, member = [(pattern, warp)], ([pattern], window, np.tile(warp, (3, 1)), ranks[:, 0])
    mixture = np.zeros(2), np.zeros((2, 1, 3)), np.tile(np.eye(3), (2, 1, 1, 1))
    calls |= {
        "window": (
            lambda *a: pattern.score(_native.Window(*a), warp[None], [], True),
            image,
            0.0,
            0.0,
            1.0,
        ),
        "template": (
            lambda *a: (t := _native.Template(*a)).score(window, warp[None], [(t, warp)], False),
            layout,
            layout,
            np.ones((4, 4)),
            1.2,
            9.0,
        ),
        "score": (pattern.score, window, warp[None], front, False),
        "match": (pattern.match, window, warp, np.eye(8), 8, 5.0, 30.0, front),
        "learn": (pattern.learn, window, warp, 0.5, 0.2),
        "expect": (pattern.expect, np.ones((3, 11))),
        "observe": (_native.kalman_observe, np.ones(3), np.eye(3), np.ones(2), np.ones(2)),
        "outline": (pattern.outline, warp, points),
        "joint": (
            _native.score_jointly,
            [(*member, 0), (*member, 1)],
            8,
            ranks,
            np.ones(2),
            False,
            0.0,
        ),
        "shm": (
            _native.shm_update,
            *mixture,
            *mixture[1:],
            np.eye(3),
            np.zeros((2, 2)),
            np.zeros(2),
        ),
    }
    for kind, mark in {"box": (9, 9, 25, 20), "outline": (5, 5, 40, 9, 20, 30)}.items():
        shape = Shape.of(Region.of(TargetConfig(**{kind: mark})), 13)
        cue, state = ContourCue(ContourConfig()), shape.initial
        belief = state, np.eye(shape.size)
        cue.learn_edges(shape, image, state)
        calls |= {
            f"{kind} fit": (cue.fit, shape, image, *belief, state, 5.0, [points[:3]]),
            f"{kind} colours": (
                cue.learn_colours,
                shape,
                image,
                state,
                np.ones(shape.lines),
                1,
                0.1,
            ),
            f"{kind} vote": (cue.vote_for_shift, shape, image, state),
            f"{kind} cut": (shape.cut, state[None], rng.random((9, 4))),
            f"{kind} contour": (shape.contour, state),
            f"{kind} ukf": (_native.unscented_update, shape, *belief, *belief, rng.random((7, 6))),
        }

    def follow_contour(polygon, lines, state, frame, dt, occluders):
        shape, cue = _native.Shape(polygon, lines), ContourCue(ContourConfig())
        track = _native.ContourTrack(shape, cue, state, 1.0, 0.0, -np.inf)
        cue.learn_edges(shape, image, state)
        for _ in range(3):
            track.follow(frame, dt, 0.5, occluders)
            track.adapt(frame, dt, 0.5)
            track.report()

    square = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    state = np.array([25.0, 20, 12, 0, 0, 12, 0, 0])
    calls["contour track"] = (follow_contour, square, 13, state, image, 0.1, [points[:3]])
    return calls | picture_calls(image)


def picture_calls(image):
    box, cells, mask = (5.0, 5.0, 20.0, 30.0), (0.5, 0.5, 9.0, 11.0), image[:, :, 0] // 128
    covers, view = [(box, np.full((3, 3), 0.5, np.float32))], _native.View()
    picture = _native.Picture((0, 0, 50, 40), image, 1.0, mask, 1.0)
    silhouette = _native.Silhouette(_native.Look(picture, box, covers))

    def correlate(frame, x, y, size, angle, cells, covers, share):
        colours, model = _native.ColourOdds(*cells[2:]), _native.FilterTrainer(*cells[2:])
        view.cut(frame, x, y, size, 40.0, angle, colours, (share, 1.0, size))
        view.mask(covers)
        parts, form = _native.Parts(view, cells, True), _native.Form(view, cells)
        seen, spectrum = parts.inspect(view, cells), _native.Spectrum()
        view.mask_parts(cells, seen.shown)
        colours.learn(view, share)
        spectrum.transform(view, False)
        model.learn(spectrum, share)
        model.solve(1)
        model.filter.find(view, spectrum, share, size)
        model.filter.peak_near(spectrum, x, y)
        form.fit(view, cells, seen, (angle, 0.0, share), [(share, 0.1, angle)])

    def follow(frame, box, earlier, cells, shift):
        colours, ownership = _native.ColourOdds(9, 9), _native.Ownership()
        view.cut(frame, *earlier, colours, (1, 1, 1))
        flow = _native.Flow(view)
        view.cut(frame, *box, colours, (1, 1, 1))
        seen = _native.Parts(view, cells, True).inspect(view, cells)
        for _ in range(2):
            ownership.carry(flow.track(view, box, earlier, shift, 0.0), seen)
            ownership.reclaim(ownership.cover(seen, shift), shift)
        _native.segment(view, cells)

    def look(*arguments):
        silhouette.learn(_native.Look(_native.Picture(*arguments), box, covers), 0.5, 0.5)

    model = np.zeros((_native.BACKGROUND_PLANES, 40, 50), np.float32)
    return {
        "resample": (_native.resample, image, box, 9, 7, 3, 2),
        "correlation": (correlate, image, 20.0, 20.0, 40.0, 0.3, cells, covers, 0.5),
        "flow": (follow, image, (*box, 0.2), (*box, 0.1), cells, 0.5),
        "look": (look, (0.0, 0.0, 50.0, 40.0), image, 1.0, mask, 1.0),
        "silhouette": (silhouette.search, picture, box, 3.0, 3.0, covers),
        "agreement": (silhouette.agreement, picture, box, box),
        "background": (_native.subtract_background, model, image, mask, 0.1, (1.0, 0.9, 1.1)),
        "shift": (_native.dominant_shift, *np.float32(image.T[:2])),
    }


def spoil(value, rng):
    if isinstance(value, list | tuple):
        return type(value)(spoil(item, rng) if rng.random() < 0.5 else item for item in value)
    if isinstance(value, float):
        return rng.choice(WILD)
    if isinstance(value, int):
        return int(rng.choice([-1, 0, 1, 7, 129, 2**31 - 1]))
    if not isinstance(value, np.ndarray):
        return None
    kind = rng.integers(8)
    if kind < 4 and value.dtype.kind == "f":
        with np.errstate(over="ignore"):
            wild = rng.choice(WILD, value.shape if kind else 1).astype(value.dtype)
        return np.where(rng.random(value.shape) < [1, 1, 0.3, 0.05][kind], wild, value)
    return [
        value[::-1],
        value.T,
        value[:1],
        value[..., :1],
        value[:0],
        value[None],
        value[..., :-1],
        None,
    ][rng.integers(8)]


@pytest.mark.filterwarnings("ignore:overflow encountered in cast")
@pytest.mark.parametrize("name", valid_calls())
def test_spoilt_arguments_never_crash(name):
    function, *arguments = valid_calls()[name]
    function(*arguments)
    rng, returned = np.random.default_rng(1), 0
    for _ in range(400):
        spoilt = [spoil(a, rng) if rng.random() < 1.5 / len(arguments) else a for a in arguments]
        with suppress(ValueError, TypeError):
            function(*spoilt)
            returned += 1
    assert 40 < returned < 400  # both the kernel and its checks were reached
