"""The built-in detector on drawn masks and scenes."""

import cv2
import numpy as np
import pytest
from scipy.ndimage import binary_fill_holes

from occlusion_tracking import Tracker
from occlusion_tracking.detection.background import Background
from occlusion_tracking.detection.blobs import find_blobs
from occlusion_tracking.detection.figures import Figures
from occlusion_tracking.detection.people import find_people
from occlusion_tracking.detection.perspective import HeightByRow
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import Actor, Placement, Simulation, station, textures

SEEDS = range(4)
_HALF = [(5, -50), (6, -40), (4, -35), (13, -30), (15, 3), (11, 5), (12, 50), (3, 50), (0, 14)]
BODY = np.array([*_HALF, *[(-x, y) for x, y in reversed(_HALF)]]) / 100


def drawn(*people):
    """A mask of people, each by their middle, foot and height."""
    mask = np.zeros((240, 320), np.uint8)
    for x, foot, height in people:
        outline = BODY * height + (x - 0.5, foot - height / 2 - 0.5)
        cv2.fillPoly(mask, [np.round(outline * 16).astype(np.int32)], 1, shift=4)
    return mask


def known(slope, intercept):
    sizes = HeightByRow()
    sizes.line = (slope, intercept)
    return sizes


def assert_finds(found, *people):
    assert len(found) == len(people)
    for x, foot, height in people:
        box = (x - 0.17 * height, foot - height, 0.34 * height, height)
        assert max(iou(tuple(row[:4]), box) for row in found) > 0.6


@pytest.mark.parametrize("seed", SEEDS)
def test_blobs_are_the_connected_components(seed):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(90, 120)), (0, 0), 3)
    mask = np.uint8(binary_fill_holes(noise > 0.1))
    _, labels, stats, centroids = cv2.connectedComponentsWithStats(mask)
    blobs = find_blobs(mask, 20)
    assert len(blobs) == np.count_nonzero(stats[1:, 4] >= 20) > 3
    for blob in blobs:
        label = labels[blob.window][blob.pixels][0]
        assert [blob.x, blob.y, blob.width, blob.height, blob.area] == stats[label].tolist()
        assert blob.middle == pytest.approx(centroids[label, 0] + 0.5, abs=0.5)
        assert (blob.pixels == (labels[blob.window] == label)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fit_is_the_likelihood_ratio_of_the_pixels_on_the_image(seed):
    rng = np.random.default_rng(seed)
    mask = np.uint8(rng.random((120, 60)) < 0.7)
    cells = [[0.07, 0.35, 0.7], [0.5, 0.85, 0.92], [0.3, 0.68, 0.82]]
    half = np.repeat(np.repeat(cells, (15, 40, 45), axis=0), (6, 5, 5), axis=1)
    chance = np.hstack([half, half[:, ::-1]])
    ratios = np.log(chance / 0.1), np.log((1 - chance) / 0.9)
    middles, tops = rng.integers(0, 60, 9), rng.integers(-30, 60, 9)
    padded, expected = np.pad(mask, 100, constant_values=2), []
    for x, y in zip(middles + 100, tops + 100, strict=True):
        under = padded[y : y + 100, x - 16 : x + 16]
        expected.append(ratios[0][under == 1].sum() + ratios[1][under == 0].sum())
    fits = Figures(mask, middles, tops, np.full(9, 100)).fit
    assert fits == pytest.approx(expected / ratios[0][chance > 0.5].sum(), abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_somebody_in_pieces_is_one_person(seed):
    rng = np.random.default_rng(seed)
    mask = drawn((160, 180, 90))
    for row in (rng.integers(102, 108), rng.integers(130, 150)):
        mask[row : row + 7] = 0
    assert_finds(find_people(mask, 1, known(0.3, 36)), (160, 180, 90))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_row_of_people_is_split_and_is_no_vehicle(seed):
    rng = np.random.default_rng(seed)
    people = [(80 + 19 * n, foot, 0.3 * foot + 20) for n, foot in enumerate(rng.normal(160, 3, 7))]
    assert_finds(find_people(drawn(*people), 1, known(0.3, 20)), *people)


@pytest.mark.parametrize("seed", SEEDS)
def test_people_seen_from_head_height_are_whole_and_teach_their_heights(seed):
    rng, sizes = np.random.default_rng(seed), HeightByRow()
    for _ in range(40):
        feet = rng.uniform(120, 230, 3)
        people = [(x, foot, foot - 60) for x, foot in zip((60, 160, 260), feet, strict=True)]
        found = find_people(drawn(*people), 1, sizes)
    assert_finds(found, *people)
    assert sizes.at_foot(175) == pytest.approx(115, rel=0.05)


@pytest.mark.parametrize("height", [70, 110, 160])
def test_a_clear_silhouette_overrules_heights_that_are_wrong(height):
    assert_finds(find_people(drawn((160, 200, height)), 1, known(0, 25)), (160, 200, height))


@pytest.mark.parametrize("seed", SEEDS)
def test_upright_specks_do_not_teach_heights(seed):
    rng, sizes = np.random.default_rng(seed), HeightByRow()
    for _ in range(30):
        specks = [(x, rng.uniform(30, 230), rng.uniform(12, 20)) for x in range(20, 200, 30)]
        found = find_people(drawn((260, 180, 90), *specks), 1, sizes)
    assert_finds(found, (260, 180, 90))


def test_people_who_are_all_small_are_found():
    people, sizes = [(60, 80, 14), (160, 120, 15), (260, 160, 16)], HeightByRow()
    for _ in range(10):
        assert_finds(find_people(drawn(*people), 1, sizes), *people)
    assert sizes.at_foot(120) == pytest.approx(15, abs=1.5)


def test_long_shadows_that_join_people_are_left_out():
    people = [(150, 180, 80), (220, 176, 79)]
    mask = drawn(*people)
    for x, foot, _ in people:
        cv2.line(mask, (x + 8, foot - 2), (x - 100, foot + 4), 1, 5)
    assert_finds(find_people(mask, 1, known(0.3, 26)), *people)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("left", [100, -55], ids=["in view", "coming in"])
@pytest.mark.parametrize("heights", [None, (0, 40)])
def test_a_vehicle_with_holes_is_one_thing(seed, left, heights):
    rng, mask = np.random.default_rng(seed), drawn()
    car = np.array([(0, 40), (0, 18), (20, 14), (35, 0), (70, 0), (85, 14), (104, 20), (104, 40)])
    cv2.fillPoly(mask, [np.int32(car + np.array((left, 100)))], 1)
    for x, y in rng.integers((left + 10, 120), (left + 90, 132), (12, 2)).tolist():
        cv2.circle(mask, (x, y), 4, 0, -1)
    (found,) = find_people(mask, 1, known(*heights) if heights else HeightByRow())
    assert found[:4] == pytest.approx(cv2.boundingRect(mask), abs=1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (12, 5), (240, 320)])
def test_any_mask_gives_finite_boxes(seed, shape):
    rng, sizes = np.random.default_rng(seed), known(0.2, 5)
    for share in (0, 0.2, 0.45, 0.6, 1):
        found = find_people(np.uint8(rng.random(shape) < share), 2, sizes)
        assert found.shape[1] == 5 and np.isfinite(found).all() and (found[:, 2:4] > 0).all()


def tracked(simulation):
    tracker, boxes, truths = Tracker("explain"), [], []
    for frame, stamp, truth in simulation:
        boxes.append({t.id: t.box for t in tracker.update(frame, stamp) if t.state.measured})
        truths.append(truth)
    return boxes, truths


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dark_walker_in_shade_has_one_id(seed):
    rng = np.random.default_rng(seed)
    coat = textures.dead_leaves(rng, (48, 56), (44, 36, 33), 3)
    trousers = textures.dead_leaves(rng, (48, 48), (56, 50, 47), 9, grain=2)
    walker = Actor(
        "a", 70 * BODY, np.vstack([coat, trousers]), lambda t: Placement(60 * t - 70, 80)
    )
    shade = textures.dead_leaves(rng, (200, 150), (78, 68, 60), 4, grain=2)
    boxes, truths = tracked(Simulation(shade, [walker], 60, 15, seed, 1.5, light=lambda t: 1))
    assert {number for found in boxes for number in found} == {1}
    assert min(iou(boxes[i][1], truths[i].boxes["a"]) for i in range(35, 60)) > 0.6


def test_most_of_a_station_crowd_is_found():
    background, sizes, right, found, people = Background(), HeightByRow(), 0, 0, 0
    for frame, _, truth in station.station(201, people=8, seconds=10, zoom=0.5):
        mask = background.subtract(frame, 1 / 15)
        rows = [] if mask is None else find_people(mask, 1, sizes)
        shown = [box for name, box in truth.boxes.items() if truth.visibility[name] > 0.5]
        right += sum(any(iou(tuple(row[:4]), box) > 0.5 for row in rows) for box in shown)
        found, people = found + len(rows), people + len(shown)
    assert people > 300
    assert right > 0.8 * max(people, found)


@pytest.mark.parametrize("shown", [12, 18, 24])
def test_the_front_of_a_car_at_the_edge_is_nobody(shown):
    mask = drawn()
    cv2.ellipse(mask, (shown - 40, 120), (40, 24), 0, 0, 360, 1, -1)
    assert not len(find_people(mask, 1, known(0, 40)))
