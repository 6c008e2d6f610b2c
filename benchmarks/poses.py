"""Pose errors in simulated scenes, and on ViSP's Castle-simu: python -m benchmarks.poses"""

import argparse
import time
from collections.abc import Iterator

import cv2
import numpy as np

from occlusion_tracking import Camera, Tracker
from occlusion_tracking.simulation import textures
from occlusion_tracking.simulation.planes import Plane

from . import pose_scenes
from .footage import VISP_IMAGES
from .report import table

CASES = {
    "Rectangle": ("rectangle", {}),
    "Rectangle, `shm`": ("rectangle", {"method": "shm"}),
    "Rectangle, behind a bar": ("rectangle", {"bar": True}),
    "Five-sided outline": ("outline", {}),
    "Circle, with depth": ("circle", {"depth": True}),
    "Circle, with `faces`": ("circle", {"hint": True}),
    "Circle, with `faces`, behind a bar": ("circle", {"hint": True, "bar": True}),
    "Circle alone": ("circle", {}),
    "Width of a disc": ("circle", {"scale": "width"}),
    "Width of a card, `shm`": ("rectangle", {"scale": "width", "method": "shm"}),
    "Depth alone, behind a bar": ("circle", {"scale": "none", "depth": True, "bar": True}),
}
CASTLE = VISP_IMAGES / "mbt-depth/Castle-simu"
CASTLE_CAMERA = Camera(640, 480, 700, 700, 319.5, 239.5)  # its 320, 240 counts from the corner
DEPTH_UNIT_M, BASELINE_M = 2 / 65535, 0.05  # its depth camera is this far to the right
TOWER_FRONT = np.array([0.00056, 0.12976, 0.039]), (0.08, 0.098)  # its model's centre and size


def summary(errors: list[pose_scenes.Error | None], tilts: bool) -> list[object]:
    ranges, angles, nees = np.array([e[:3] for e in errors if e]).T
    return [
        f"{len(ranges) / len(errors):.0%}",
        f"{np.median(ranges):.2%}, {ranges.max():.2%}",
        f"{np.median(angles):.1f}, {np.mean(angles < 5):.0%}" if tilts else "",
        float(nees.mean()),
    ]


COLUMNS = ["Posed", "Range: median, worst", "Tilt: median degrees, within 5", "NEES"]


def simulated(seeds: range) -> None:
    lenses, rows = list(pose_scenes.LENSES), []
    for name, (shape, options) in CASES.items():
        runs = [pose_scenes.run(shape, s, lens=lenses[s % 4], **options) for s in seeds]
        rows.append([name, *summary([e for run in runs for e in run], "scale" not in options)])
    table("Simulated", ["Target", *COLUMNS], rows)


def bars(seeds: range) -> None:
    cases = {move.capitalize(): (move, False) for move in pose_scenes.BAR_MOVES}
    cases |= {
        f"{name}, twice as far": (cases[name][0], True) for name in ("Creeps over", "Stops on")
    }
    rows = []
    for name, (move, far) in cases.items():
        errors = []
        for seed in seeds:
            look = pose_scenes.Look.of(seed)._replace(far=far)
            errors += pose_scenes.run_with_bar(move, seed, look, ("auto", "contour")[seed // 4 % 2])
        ranges, tilts, nees = np.array([e[:3] for e in errors if e and e.source == "shape"]).T
        rows.append(
            [
                name,
                f"{len(ranges) / len(errors):.0%}",
                f"{np.sum((ranges < 0.005) & (tilts < 2)) / len(errors):.0%}",
                f"{np.percentile(ranges, 95):.2%}, {ranges.max():.1%}",
                f"{np.median(nees):.2f}, {nees.mean():.1f}",
                f"{np.mean(nees > 5):.1%}",
            ]
        )
    columns = ["Full pose", "Right", "Range: 95th percentile, worst", "NEES: median, mean"]
    table("Bars", ["The bar", *columns, "NEES over 5"], rows)


def castle_frames() -> Iterator[tuple[np.ndarray, np.ndarray, Plane]]:
    """Each image, its depth as the image's camera would see it, and the tower's front."""
    for number in range(1, 41):
        frame = cv2.imread(str(CASTLE / f"Images/Image_{number:04}.pgm"), cv2.IMREAD_GRAYSCALE)
        raw = np.fromfile(CASTLE / f"Depth/Depth_{number:04}.bin", "<u2", offset=8)
        raw = raw.reshape(frame.shape) * DEPTH_UNIT_M
        rows, columns = np.nonzero(raw)
        ranges = raw[rows, columns]
        columns = np.rint(columns + CASTLE_CAMERA.fx * BASELINE_M / ranges).astype(int)
        depth, inside = np.full(frame.shape, np.inf, np.float32), columns < frame.shape[1]
        np.minimum.at(depth, (rows[inside], columns[inside]), ranges[inside])
        pose = np.loadtxt(CASTLE / f"CameraPose/Camera_{number:03}.txt")
        centre, size = TOWER_FRONT
        position, turn = pose[:3] @ np.append(centre, 1), pose[:3, :3] * (1, -1, -1)
        yield frame, depth, Plane(textures.rectangle(*size), frame, position, turn)


def castle() -> None:
    frames, rows = list(castle_frames()), []
    size = dict(zip(("width_m", "height_m"), TOWER_FRONT[1], strict=True))
    for method in ("contour", "shm"):
        for name, settings, deep in (("depth", {}, 1), ("size", size, 0), ("both", size, 1)):
            tracker = Tracker(method, {"shm.warp": "affine"}, camera=CASTLE_CAMERA)
            tower = tracker.add_target(outline=frames[0][2].pixels(CASTLE_CAMERA), **settings)
            errors, misses = [], []
            for index, (frame, depth, plane) in enumerate(frames):
                pose = tracker.update(frame, index / 30, depth=depth if deep else None)[tower].pose
                errors.append(pose and pose_scenes.error(pose, plane, bool(settings)))
                misses += [1e3 * np.linalg.norm(plane.position - pose.position)] if pose else []
            position = f"{np.median(misses):.1f}, {max(misses):.1f}"
            rows.append([f"`{method}`, {name}", *summary(errors, bool(settings)), position])
    table("Castle-simu", ["Method, scale", *COLUMNS, "Position, mm: median, worst"], rows)


def speed() -> None:
    """The trackers take turns at each frame, so that the machine's load falls on all alike."""
    rng = np.random.default_rng(0)
    studio = pose_scenes.studio("plumb_bob", rng)
    planes = pose_scenes.flight("rectangle", rng, 100, 30)
    mark = {"outline": planes[0].pixels(studio.camera)}
    sizes = {"none": {}, "width": {"width_m": 0.14}, "depth": {}}
    sizes["shape"] = pose_scenes.size("rectangle")
    trackers = {
        name: Tracker("contour", {"targets.card": mark | size}, camera=studio.camera)
        for name, size in sizes.items()
    }
    times: dict[str, list[float]] = {name: [] for name in trackers}
    for index, plane in enumerate(planes):
        frame, depth = studio.render_with_depth([plane])
        for name, tracker in trackers.items():
            start = time.perf_counter()
            tracker.update(frame, index / 30, depth=depth if name == "depth" else None)
            times[name].append(1e3 * (time.perf_counter() - start))
    table("Speed", ["Scale", "ms a frame"], [(n, float(np.median(t))) for n, t in times.items()])


if __name__ == "__main__":
    parts = {
        "simulated": lambda: simulated(range(1000, 1016)),
        "bars": lambda: bars(range(2000, 2024)),
        "castle": castle,
        "speed": speed,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
