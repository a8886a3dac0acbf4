"""What the benchmarks share: timing whole processes, reading rasters, and the rows of docs/performance.md."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.float64]
Command = Sequence[str | Path]


class Cost(NamedTuple):
    """Seconds on the clock and on all cores, and the peak memory, which is never less than this process's."""

    wall: float
    cpu: float
    mebibytes: float


def run(command: Command, folder: Path) -> Cost:
    """Runs `command` in `folder`. If it fails, so does the benchmark."""
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        if status != 0:
            errors.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read().decode(errors='replace')}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def best(command: Command, folder: Path, runs: int = 3) -> Cost:
    """The quickest of `runs` runs, or of as many as start within ten seconds."""
    costs = [run(command, folder)]
    while len(costs) < runs and sum(cost.wall for cost in costs) < 10:
        costs.append(run(command, folder))
    return min(costs)


def race(ours: Command, peer: Command, folder: Path) -> tuple[Cost, Cost]:
    """Ours runs before and after the peer, so that both meet the same disturbances."""
    before, theirs = best(ours, folder), best(peer, folder)
    return min(before, best(ours, folder)), theirs


def row(job: str, peer: str, ours: Cost, theirs: Cost, goal: float | None, result: str, good: bool) -> None:
    """Prints one row of the table. `good` says whether our result is at least as good as the peer's."""
    speed = theirs.wall / ours.wall
    cells = [job, peer, f"{theirs.wall:.3g}", f"{ours.wall:.3g}", f"{speed:.3g} x", f"{theirs.cpu / ours.cpu:.3g} x"]
    cells += ["" if goal is None else f"{goal:g} x{'' if speed >= goal else ', missed'}"]
    print(f"| {' | '.join(cells)} | {'' if good else '**Worse.** '}{result} |", flush=True)


def likeness(one: Path, other: Path) -> float:
    """The correlation of two pictures' shading: their brightness, less its mean over 40 pixels or so."""
    from PIL import Image, ImageFilter

    def shading(path: Path) -> Field:
        grey = Image.open(path).convert("L").reduce(4)
        return np.ravel(np.asarray(grey, float) - np.asarray(grey.filter(ImageFilter.GaussianBlur(5)), float))

    return float(np.corrcoef(shading(one), shading(other))[0, 1])


def read(path: Path) -> Field:
    """A raster's first band, with NaN in its voids."""
    # Imported late: it would add 50 MiB to the peak of every child of a benchmark that reads no raster.
    import rasterio  # type: ignore[import-untyped]

    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as file:
        return np.asarray(file.read(1, masked=True).astype(float).filled(np.nan))


def rmse(found: Field, truth: Field) -> float:
    return float(np.sqrt(np.mean((found - truth) ** 2)))
