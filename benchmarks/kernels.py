"""Each kernel against a scalar build of the same source, on the calls that the methods make.

GCC cannot take its vector types apart, so that build goes through LLVM's scalarizer. It needs
Debian's clang and llvm.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pybind11

from occlusion_tracking import Tracker, _native
from occlusion_tracking.simulation import crossings, station

from .report import figure, table

ROOT = Path(__file__).resolve().parent.parent
FLAGS = ["-std=c++17", "-O3", "-fPIC", "-ffp-contract=off", "-fno-math-errno", "-w"]
SCALAR = ["-fno-vectorize", "-fno-slp-vectorize"]
LEAST_US = 8  # shorter calls are mostly the binding
ROUNDS = 3


def build_scalar(folder: Path) -> None:
    """A copy of the package in `folder`, whose kernels work on one number at a time."""
    package = folder / "occlusion_tracking"
    shutil.copytree(ROOT / package.name, package, ignore=shutil.ignore_patterns("*.so"))
    shutil.copytree(ROOT / "benchmarks", folder / "benchmarks")
    unit = folder / "bindings.cpp"
    unit.write_text("".join(f'#include "{path}"\n' for path in ROOT.glob("cpp_ext/binding/*.cpp")))

    def run(*command: object) -> None:
        subprocess.run(list(map(str, command)), check=True)

    def compiled(source: Path) -> Path:
        code, result = (folder / f"{source.stem}.{suffix}" for suffix in ("bc", "o"))
        if source == unit:
            headers = (f"-I{pybind11.get_include()}", f"-I{sysconfig.get_path('include')}")
            run("g++", *FLAGS, "-fvisibility=hidden", *headers, "-c", source, "-o", result)
            return result
        run("clang++", *FLAGS, *SCALAR, "-emit-llvm", "-c", source, "-o", code)
        run("opt", "-passes=scalarizer", "-scalarize-load-store", code, "-o", code)
        run("clang++", *FLAGS, *SCALAR, "-c", code, "-o", result)
        return result

    with ThreadPoolExecutor(2) as pool:
        objects = list(
            pool.map(
                compiled, [unit, *ROOT.glob("cpp_ext/*.cpp"), *ROOT.glob("cpp_ext/contour/*.cpp")]
            )
        )
    run("g++", "-shared", *objects, "-o", package / "_native.so")


def time_calls() -> dict[str, float]:
    """Mean microseconds of each function of the extension, while every method tracks."""
    times: dict[str, list[float]] = defaultdict(list)

    def clocked(name: str, function: Callable) -> Callable:
        def call(*arguments: object, **keywords: object) -> object:
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            times[name].append(time.perf_counter() - start)
            return result

        return call

    for name, item in list(vars(_native).items()):
        if isinstance(item, type):
            for key, member in list(vars(item).items()):
                if callable(member) and not key.startswith("_"):
                    setattr(item, key, clocked(f"{name}.{key}", member))
        elif callable(item):
            setattr(_native, name, clocked(name, item))

    frames, _, truths = zip(*crossings.meeting(1000, passes=1), strict=True)
    targets = {name: {"box": box} for name, box in truths[0].boxes.items()}
    runs = [(Tracker(m, {"targets": targets}), frames) for m in ("auto", "contour", "shm", "dbn")]
    runs.append((Tracker("explain"), [frame for frame, _, _ in station.crowd(10, (768, 576), 45)]))
    for tracker, images in runs:
        for index, image in enumerate(images):
            tracker.update(image, index / 30)
    return {name: 1e6 * float(np.mean(each)) for name, each in times.items()}


def timed_in(folder: Path) -> dict[str, float]:
    code = "import json, benchmarks.kernels as k; print(json.dumps(k.time_calls()))"
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    return json.loads(
        subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment)
    )


def main() -> None:
    if missing := [tool for tool in ("clang++", "opt") if not shutil.which(tool)]:
        sys.exit(f"The scalar build needs {' and '.join(missing)}: apt install clang llvm")
    with tempfile.TemporaryDirectory() as folder:
        build_scalar(Path(folder))
        rounds = [(timed_in(Path(folder)), timed_in(ROOT)) for _ in range(ROUNDS)]
    rows = []
    for name in sorted(rounds[0][0].keys() & rounds[0][1].keys()):
        scalar, vector = np.min([[times[name] for times in pair] for pair in rounds], axis=0)
        if scalar > LEAST_US:
            rows.append([f"`{name}`", f"{scalar:.0f}", f"{vector:.0f}", f"{scalar / vector:.1f}"])
    table("Microseconds a call", ["Kernel", "Scalar", "Vector", "Ratio"], rows)
    with figure("kernels", height=6) as (axes,):
        axes.barh([row[0].strip("`") for row in rows[::-1]], [float(row[3]) for row in rows[::-1]])
        axes.set(xlabel="Times faster than the scalar build")


if __name__ == "__main__":
    main()
