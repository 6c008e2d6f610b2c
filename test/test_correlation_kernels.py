"""The kernels behind `auto` and `explain`, against plain NumPy."""

import cv2
import numpy as np
import pytest
from support import SIDE, clutter, viewed

from occlusion_tracking import _native
from occlusion_tracking.cues.silhouette import likeness
from occlusion_tracking.detection.background import Background
from occlusion_tracking.filters.steadying import Steadier
from occlusion_tracking.simulation import textures

N = _native.VIEW_CELLS


def transformed(view):
    spectrum = _native.Spectrum()
    spectrum.transform(view, False)
    return spectrum


def area_weights(start, length, cells, pixels):
    span = max(length / cells, 1)
    low = start + (np.arange(cells)[:, None] + 0.5) * length / cells - span / 2
    index = np.arange(-200, pixels + 200)
    shares = (np.minimum(index + 1, low + span) - np.maximum(index, low)).clip(0) / span
    return shares @ np.eye(pixels)[index.clip(0, pixels - 1)]


@pytest.mark.parametrize("seed", range(8))
def test_resampling_gives_each_cells_mean(seed):
    rng = np.random.default_rng(seed)
    image, (columns, rows) = clutter(seed, (61, 47)), rng.integers(5, 30, 2).tolist()
    x, y, w, h = *rng.uniform(-15, 30, 2), *rng.uniform(4, 60, 2)
    down, across = area_weights(y, h, rows, 47), area_weights(x, w, columns, 61)
    expected = down @ image.transpose(2, 0, 1) @ across.T
    found = _native.resample(image, (x, y, w, h), columns, rows, 3, 16)
    assert found == pytest.approx(expected, abs=0.02)
    grey = _native.resample(image, (x, y, w, h), columns, rows, 1, 16)
    assert grey[0] == pytest.approx(expected.mean(axis=0), abs=0.02)


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray])
def test_a_turned_view_is_the_view_of_the_turned_image(grey, layout):
    image = clutter()[:, :, 0].copy() if grey else clutter()
    turned = layout(cv2.rotate(image, cv2.ROTATE_90_CLOCKWISE))
    straight = viewed(image, 30.3, 90.6).features  # partly off the image
    found = viewed(turned, 199 - 90.6, 30.3, angle=np.pi / 2).features
    assert np.percentile(np.abs(found - straight), 99.5) < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_view_is_sampled_as_opencv_samples(seed):
    rng, image = np.random.default_rng(seed), clutter(seed)
    (x, y), sides, angle = (
        rng.uniform(0, 200, 2),
        rng.uniform(30, 1.4 * SIDE, 2),
        rng.uniform(-3, 3),
    )
    axis = (np.arange(SIDE) + 0.5) / SIDE - 0.5
    places = complex(x, y) + np.exp(1j * angle) * (sides[0] * axis + 1j * sides[1] * axis[:, None])
    maps = np.float32(places.real), np.float32(places.imag)
    expected = cv2.remap(
        np.float32(image.mean(axis=2)), *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    found = viewed(image, x, y, *sides, angle).brightness
    assert np.abs(found - expected).mean() < 0.2  # some OpenCVs round places to 1/32


@pytest.mark.parametrize("side", [400, 900, 1500])
def test_a_view_that_shrinks_the_frame_keeps_places_exact_and_noise_down(side):
    slope = np.tile(np.uint8(np.arange(2000) // 8), (2000, 1))
    places = 1000.3 + side * ((np.arange(SIDE) + 0.5) / SIDE - 0.5)
    found = viewed(slope, 1000.3, 1000, side, side).brightness
    assert np.mean(found - (places - 3.5) / 8) == pytest.approx(0, abs=0.05)
    noise = np.uint8(np.random.default_rng(0).normal(128, 20, slope.shape))
    assert viewed(noise, 1000, 1000, side, side, 0.2).brightness.std() < 11.5


def oriented_gradients(image):
    """Felzenszwalb's eight unsigned channels."""
    padded = np.pad(image.astype(float), 1, mode="edge")
    dx, dy = padded[1:-1, 2:] - padded[1:-1, :-2], padded[2:, 1:-1] - padded[:-2, 1:-1]
    apart = (np.arctan2(dy, dx)[..., None] * 8 / np.pi - np.arange(8) + 4) % 8 - 4
    votes = np.hypot(dx, dy)[..., None] * (1 - np.abs(apart)).clip(0)
    places = ((np.arange(4 * N) + 0.5) / 4 - 0.5).clip(0, N - 1)
    spread = (1 - np.abs(places - np.arange(N)[:, None])).clip(0)
    cells = np.einsum("iy,yxk,jx->ijk", spread, votes, spread, optimize=True)
    energy = np.pad((cells**2).sum(axis=2), 1, mode="edge")
    gain = (energy[1:, 1:] + energy[:-1, 1:] + energy[1:, :-1] + energy[:-1, :-1] + 12000) ** -0.5
    corners = (gain[i : i + N, j : j + N, None] for i in (0, 1) for j in (0, 1))
    return sum(np.minimum(cells * corner, 0.2) for corner in corners)


def test_gradient_features_are_histograms_of_oriented_gradients():
    image = clutter(1, (4 * N, 4 * N))[:, :, 1].copy()
    found, expected = (
        viewed(image, 2 * N - 0.5, 2 * N - 0.5).features[:, :, :8],
        oriented_gradients(image),
    )
    expected -= expected.mean(axis=(0, 1))
    expected *= found.std() / expected.std()
    assert np.abs(found - expected).mean() < 0.04 * found.std()


def test_the_filter_solves_its_least_squares_problem():
    from scipy.sparse.linalg import LinearOperator, cg

    side, views = 10.0, [viewed(clutter(seed)) for seed in range(3)]
    model = _native.FilterTrainer(side, side)
    for view, share, steps in ((views[0], 1.0, 20), (views[1], 0.3, 400)):
        model.learn(transformed(view), share)
        model.solve(steps)

    axis = np.sin(np.pi * (np.arange(N) + 0.5) / N) ** 2
    spectra = [np.fft.fft2(v.features.transpose(2, 0, 1) * axis * axis[:, None]) for v in views]
    waves, sigma = 2 * np.pi * np.fft.fftfreq(N), 0.1 * side
    label = 2 * np.pi * sigma**2 * np.exp(-(sigma**2) * (waves**2 + waves[:, None] ** 2) / 2)
    away = ((np.arange(N) - N / 2 - 0.5) / (side / 2)) ** 2
    penalty = 10 * (0.1 + np.minimum(away + away[:, None], 5)) ** 2
    samples = list(zip((0.7, 0.3), spectra, strict=False))

    def normal(kernel):
        kernel = kernel.reshape(16, N, N)
        data = sum(w * x.conj() * (x * np.fft.fft2(kernel)).sum(axis=0) for w, x in samples)
        return (np.fft.ifft2(data).real + penalty * kernel).ravel()

    wanted = np.fft.ifft2(sum(w * x.conj() * label for w, x in samples)).real.ravel()
    kernel = cg(LinearOperator((wanted.size,) * 2, normal), wanted, maxiter=2000)[0]
    for view, spectrum in zip(views, spectra, strict=True):
        product = (spectrum * np.fft.fft2(kernel.reshape(16, N, N))).sum(axis=0)
        expected = np.fft.fftshift(np.fft.ifft2(product).real)
        assert model.filter.respond(transformed(view)) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_finds_a_shift_between_cells(seed):
    image, (dx, dy) = clutter(seed), np.random.default_rng(seed).uniform(-1, 1, 2) * SIDE * 10 / 128
    model = _native.FilterTrainer(10, 10)
    model.learn(transformed(viewed(image)), 1.0)
    model.solve(20)
    view, other = viewed(image, 120 - dx, 100 - dy), viewed(clutter(seed + 9))
    x, y, height = model.filter.find(view, transformed(view), 0.0, 100.0)
    assert (4 * x, 4 * y) == pytest.approx((dx, dy), abs=0.5)
    assert height > 2 * model.filter.find(other, transformed(other), 0.0, 100.0)[2]
    near = model.filter.peak_near(transformed(view), x + 0.3, y - 0.3)
    assert near == pytest.approx((x, y, height), abs=0.01)


@pytest.mark.parametrize(
    "change", [(0.1, 0.1, 0), (-0.08, -0.08, 0), (0.07, -0.07, 0), (0, 0, 0.2)]
)
def test_the_form_measures_size_aspect_and_angle(change):
    image, target = cv2.GaussianBlur(clutter(), (0, 0), 1), (0, 0, 10, 10)
    form, parts = _native.Form(viewed(image), target), _native.Parts(viewed(image), target, False)
    left, steps = np.array(change), [(0, 0, 0.1), (0.05, 0.05, 0), (0.05, -0.05, 0)]
    for _ in range(2):  # each fit stops a little short
        view = viewed(image, 120, 100, *SIDE * np.exp(-left[:2]), -left[2])
        left = left - form.fit(view, target, parts.inspect(view, target), (0, 0, 0), steps)
    assert np.abs(left).max() < 0.015


def test_parts_say_which_half_is_covered():
    image, target = clutter()[:, :, 0].copy(), (0, 0, 10, 10)
    parts = _native.Parts(viewed(image), target, True)
    image[:, 120:] = clutter(1)[:, 120:, 0]
    shown = parts.inspect(viewed(image), target).shown
    assert shown[:, :3].mean() > 0.95
    assert shown[:, 5:].mean() < 0.3


def test_masks_are_the_product_of_the_covers_and_the_image():
    view = viewed(clutter(), N - 0.5, 99.5)  # its left quarter is off the image
    view.mask(
        [((N, 0, 999, 100), np.float32([[0.5]])), ((2 * N, 0, 999, 999), np.float32([[0.5]]))]
    )
    expected = np.ones((N, N))
    expected[:, : N // 4], expected[: N // 2, N // 2 :] = 0, 0.5
    expected[:, 3 * N // 4 :] *= 0.5
    assert view.clear == pytest.approx(expected)


def picture(image):
    return _native.Picture((0, 0, *image.shape[1::-1]), image, 1.0, None, 1.0)


@pytest.mark.parametrize("seed", range(4))
def test_the_silhouette_search_finds_the_brute_force_best_under_a_mask(seed):
    noise = np.random.default_rng(seed).normal(128, 200, (200, 240, 3))
    before, box = np.uint8(cv2.GaussianBlur(noise, (0, 0), 2).clip(0, 255)), (100, 80, 16, 32)
    dx, dy = np.random.default_rng(seed).integers(-5, 6, 2)
    after = np.roll(before, (dy, dx), (0, 1))
    after[:92] = 255
    model = _native.Silhouette(_native.Look(picture(before), box, []))
    clear = (np.arange(200) >= 92)[:, None]

    def score(x, y):
        squares = ((after[y : y + 32, x : x + 16].transpose(2, 0, 1) - model.mean) ** 2).mean(
            axis=0
        )
        weight = model.weight * clear[y : y + 32]
        total = (weight * (1 / (1 + squares / 400) - 0.4)).sum()
        prior = 0.01 * model.weight.sum() * ((x - 100) ** 2 + (y - 80) ** 2) / 9**2
        return total - prior, total, weight.sum(), x, y

    _, total, seen, x, y = max(score(x, y) for x in range(84, 117) for y in range(72, 89))
    covers = [((0, 0, 240, 92), np.float32([[1]]))]
    found, margin, visibility = model.search(picture(after), box, 9.0, 9.0, covers)
    assert found[:2] == pytest.approx((x, y), abs=0.5)
    assert (margin, visibility) == pytest.approx(
        (total / seen, seen / model.weight.sum()), abs=1e-3
    )


def test_palettes_know_a_shirt_from_trousers():
    def palette(top, bottom):
        image = np.vstack([textures.plain(colour, (16, 16)) for colour in (top, bottom)])
        return _native.Look(picture(image), (0, 0, 16, 32), []).palette

    red, blue = (30, 30, 200), (200, 60, 30)
    others = [palette(red, blue), palette(red, red), palette(blue, red)]
    assert likeness(others[:1], others)[0] == pytest.approx([1, 0.5, 0], abs=0.01)
    assert others[0].sum() == pytest.approx(_native.upright_shape().sum(), rel=1e-3)


def test_the_background_leaves_out_shadows_light_and_ghosts():
    floor, background = cv2.GaussianBlur(clutter(), (0, 0), 3), Background()
    for index in range(40):
        frame = floor.copy()
        if index < 25:
            frame[20:60, 20:40] = 250  # there from the start, then gone
        else:
            frame[100:150, 50:70] = (20, 20, 220)
            frame[150:170, 50:120] = frame[150:170, 50:120] * 0.75
        mask = background.subtract(cv2.convertScaleAbs(frame, alpha=1 - index / 200), 1 / 30)
    assert mask[101:149, 51:69].all()
    assert mask.sum() < 1.05 * 50 * 20


def test_steadying_halves_jitter_and_keeps_up():
    rng, steadier = np.random.default_rng(0), Steadier(0, 0)
    path = np.concatenate([np.zeros(200), 30 + 4 * np.arange(200)])
    measured = path + rng.normal(0, 0.1, 400)
    errors = [x + steadier.update(x, 0, 1 / 30, 0.6)[0] for x in measured] - path
    assert errors[:200].std() < 0.06
    assert np.abs(errors).max() < 0.5
