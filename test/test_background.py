"""The background model: its kernel against plain NumPy, and its masks on drawn scenes."""

import cv2
import numpy as np
import pytest

from occlusion_tracking import _native
from occlusion_tracking.detection.background import Background
from occlusion_tracking.simulation import textures

SIZE, FPS = (200, 150), 30
SEEDS = range(3)


def step(model, frame, held, dt, gain):
    """The next model, and the planes of change."""
    mean, (variance, support), rival, age = model[:3], model[3:5], model[5:8], model[8]
    seen, gain = frame.transpose(2, 0, 1).astype(float), np.reshape(gain, (3, 1, 1))
    expected = np.minimum(mean * gain, 255)
    distance, norm = ((seen - expected) ** 2).sum(axis=0), 1 + (expected**2).sum(axis=0)
    noise = variance.clip(6.75, 300) + 0.025**2 * norm
    fits = distance < 12 * noise
    steady = ~fits & (((seen - rival * gain) ** 2).sum(axis=0) < 12 * noise)
    age = np.where(steady, age + dt, 0)
    replaced = (~held & (age > np.maximum(support, 0.8))) | (support == 0)
    rate = (fits & ~held) * dt / (support + dt)
    learnt = variance + rate * (np.minimum(distance, 3 * noise) + 1 - variance)
    after = [
        *np.where(replaced, seen / gain, mean + rate * (seen - expected) / gain),
        np.where(support == 0, 48, learnt),
        np.minimum(np.where(replaced, age + dt, support + fits * dt), 15),
        *np.where(steady, rival, seen / gain),
        np.where(replaced, 0, age),
    ]
    light = 1 + ((seen - expected) * expected).sum(axis=0) / norm
    tint, doubt = ((seen - light * expected) ** 2).sum(axis=0), 1.2 * np.sqrt(noise / norm)
    shadow = (light > 0.6) & (light < 1) & (tint < 3 * noise + 0.1 * distance)
    change = [
        np.where(replaced, 0, np.minimum(64 * distance / (12 * noise), 128)),
        np.where(shadow, 255 * (light - doubt), 255).clip(0, 255),
        np.where(shadow, 255 * (light + doubt), 0).clip(0, 255),
        age > (0.33 * support).clip(0.1, 0.8),
    ]
    return np.array(after), np.floor(change)


@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (16, 32), (37, 53)])
def test_the_kernel_agrees_with_numpy(shape):
    rng = np.random.default_rng(shape)
    floor, things = rng.uniform(0, 255, (2, *shape, 3))
    arrival, shade = rng.integers(1, 40, (*shape, 1)), rng.choice([0.5, 0.75, 1], (*shape, 1))
    things = np.where(shade < 1, shade * floor, things)
    model, wrong = np.zeros((_native.BACKGROUND_PLANES, *shape), np.float32), 0
    for index in range(60):
        dt, gain, held = rng.uniform(0.02, 0.2), rng.uniform(0.8, 1.2, 3), rng.random(shape) < 0.2
        frame = np.where(index < arrival, floor, things) * gain + rng.normal(0, 3, floor.shape)
        frame = frame.clip(0, 255).astype(np.uint8)
        after, change = step(model.astype(float), frame, held, dt, gain)
        found = _native.subtract_background(model, frame, np.uint8(held), dt, gain.tolist())
        wrong += np.count_nonzero(abs(model - after) > 0.01)
        wrong += np.count_nonzero(abs(found - change) > np.reshape([1, 1, 1, 0], (4, 1, 1)))
    assert wrong <= 1e-4 * 60 * model.size  # single precision tips a few over a threshold


def floor(seed, colour=(120, 120, 120), contrast=20):
    return textures.dead_leaves(np.random.default_rng(seed), SIZE, colour, contrast).astype(float)


def masks(draw, seconds, noise=1.5, held=()):
    """`draw` gives the picture at a time. The first frame has no mask."""
    rng, background = np.random.default_rng(0), Background()
    found = []
    for index in range(round(seconds * FPS)):
        picture = cv2.GaussianBlur(draw(index / FPS), (0, 0), 0.7)
        frame = (picture + rng.normal(0, noise, picture.shape)).clip(0, 255).astype(np.uint8)
        found.append(background.subtract(frame, 1 / FPS, held))
    return found


def with_patch(picture, left, colour, width=24):
    """A patch over rows 50 to 110."""
    picture, columns = picture.copy(), slice(max(round(left), 0), max(round(left) + width, 0))
    picture[50:110, columns] = colour(picture[50:110, columns]) if callable(colour) else colour
    return picture


@pytest.mark.parametrize("seed", SEEDS)
def test_somebody_faint_in_deep_shade_is_whole(seed):
    shade = floor(seed, (50, 42, 38), 2)
    *_, mask = masks(lambda t: with_patch(shade, 100 * (t - 1.3), (58, 54, 52)), 2.5)
    assert mask[52:108, 119:138].mean() > 0.9
    assert mask.sum() < 1.2 * 60 * 24


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("noise", [1, 4, 8])
def test_an_empty_scene_has_no_foreground_at_any_noise(seed, noise):
    picture = floor(seed)
    assert max(mask.mean() for mask in masks(lambda t: picture, 1, noise)[6:]) < 0.001


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("light", [0.68, 0.8, (0.82, 0.78, 0.76)])
def test_a_shadow_is_left_out_but_a_coat_as_dark_is_not(seed, light):
    picture = floor(seed, contrast=10) + np.random.default_rng(seed).normal(0, 25, (150, 200, 1))

    def draw(t):
        shaded = with_patch(picture, 30, lambda under: under * light)
        return picture if t < 1 else with_patch(shaded, 130, 120 * np.array(light))

    *_, mask = masks(draw, 1.2)
    assert mask[:, :100].sum() < 0.1 * 60 * 24
    assert mask[50:110, 130:154].mean() > 0.75


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("gain", [(1.35, 1.35, 1.35), (0.85, 1, 1.2)], ids=["clips", "tints"])
def test_a_change_of_exposure_or_white_balance_is_no_foreground(seed, gain):
    picture = floor(seed)
    picture[:40] = 235
    *_, mask = masks(lambda t: picture * (gain if t > 1 else 1), 1.2)
    assert mask.mean() < 0.002


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("held", [(), [(0, 0, *SIZE)]], ids=["free", "held"])
def test_who_was_in_the_first_frame_leaves_no_ghost(seed, held):
    picture = floor(seed)
    *_, mask = masks(lambda t: with_patch(picture, 30 + 120 * t, (30, 30, 200)), 0.7, held=held)
    assert mask[:, :70].sum() < 0.05 * 60 * 24
    assert mask[52:108, 112:132].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_something_plain_that_passes_over_stripes_is_no_ghost_and_leaves_none(seed):
    """All the edges are the floor's, as where a dark car goes over a zebra crossing."""
    picture = floor(seed, (60, 60, 60), 3)
    picture[44:116][np.arange(72) % 12 < 6] = 170
    found = masks(lambda t: with_patch(picture, 150 * (t - 1.5), 45, width=70), 3)
    for index in range(48, 70):
        left = 5 * (index - 45)
        assert found[index][56:62, left + 3 : left + 67].all()
    assert found[-1].sum() < 50


@pytest.mark.parametrize(("held", "left"), [((), 0), ([(90, 50, 24, 60)], 1)])
def test_what_stays_becomes_background_unless_it_is_held(held, left):
    picture = floor(0)
    found = masks(lambda t: with_patch(picture, 90 if t > 1 else -99, (30, 30, 200)), 3, held=held)
    assert found[50][52:108, 92:112].all()
    assert found[-1][52:108, 92:112].mean() == left
