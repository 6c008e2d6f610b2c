"""Reruns the benchmarks, peers included, and writes their tables and plots to a folder."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from .report import PLOTS

DATA, NANO = "--data", "--nano"
BENCHMARKS = {
    "auto": ["footage", "others", "disturbances", "ablation", DATA, NANO],
    "auto_scenes": ["hiding", "covers", "light", "ranges", "precision"],
    "explain": ["footage", "station", "speed", DATA],
    "detector": [DATA],
    "contour": [DATA],
    "rims": [DATA],
    "overlap": ["speed", "scenes", "footage", "jlf", DATA],
    "single": [DATA],
    "interruptions": [DATA],
    "scaling": [],
    "kernels": [],
    "poses": ["simulated", "castle", "speed"],
    "node": ["latency", "memory"],
    "servo": [],
}


def run(name: str, folders: dict[str, Path], out: Path) -> bool:
    """Each has a process to itself, so that none inherits another's memory or DDS settings."""
    arguments = [
        f"{word}={folders[word]}" if word in folders else word for word in BENCHMARKS[name]
    ]
    partial = out / f"{name}.partial.md"
    with partial.open("w", encoding="utf-8") as page:
        done = subprocess.run(
            [sys.executable, "-m", f"benchmarks.{name}", *arguments],
            stdout=page,
            env={**os.environ, PLOTS: str(out)},
        )
    if done.returncode == 0:
        partial.replace(out / f"{name}.md")
    return done.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; by default all")
    parser.add_argument(
        DATA, type=Path, help="holds varied/ and single/ (OTB's layout), multi/ (MOT's) and rims/"
    )
    parser.add_argument(
        NANO, type=Path, help="holds TrackerNano's weights; by default DATA/nanotrack"
    )
    parser.add_argument("--out", type=Path, default=Path("benchmark-results"))
    options = parser.parse_args()
    names = options.names or list(BENCHMARKS)
    for name in names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark '{name}'; choose from {', '.join(BENCHMARKS)}")
        if DATA in BENCHMARKS[name] and not (options.data and (options.data / "single").is_dir()):
            parser.error(f"{name} needs {DATA}, a folder that holds the recordings")
    options.out.mkdir(parents=True, exist_ok=True)
    folders = {DATA: options.data, NANO: options.nano or Path(options.data or "", "nanotrack")}
    failed = []
    for name in names:
        print(f"{name}: writing {options.out / name}.md", flush=True)
        if not run(name, folders, options.out):
            failed.append(name)
    if failed:
        sys.exit(f"These failed, and left their tables so far in .partial.md: {', '.join(failed)}")


if __name__ == "__main__":
    main()
