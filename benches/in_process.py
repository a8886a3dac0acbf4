"""Times a call from Python, on 1,000 points to 257², beside the library's own share of it, verde and SciPy.

Usage: python3 benches/in_process.py DEM, with the package and verde installed.

The library's share is the sum of the stages that its report times, so it is if anything too small.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import orogen
import verde
from measure import read, rmse
from scipy.interpolate import griddata  # type: ignore[import-untyped]

SIDE = 257


def timed(call: Callable[[], Any], runs: int) -> list[tuple[float, Any]]:
    """The quickest first."""
    results = []
    for _ in range(runs):
        start = time.perf_counter()
        result = call()
        results.append((time.perf_counter() - start, result))
    return sorted(results, key=lambda pair: pair[0])


def main() -> None:
    truth = read(Path(sys.argv[1]))[:SIDE, :SIDE]
    y, x = np.mgrid[SIDE - 1 : -1 : -1, :SIDE] * 30.0
    corners = [0, SIDE - 1, SIDE * (SIDE - 1), SIDE * SIDE - 1]
    picks = np.r_[corners, np.random.default_rng(0).choice(np.arange(SIDE, SIDE * (SIDE - 1)), 996, replace=False)]
    points = np.c_[x.flat[picks], y.flat[picks], truth.flat[picks]]
    ours = timed(lambda: orogen.terrain(points, size=SIDE, method="spline", backend="cpu"), 21)
    share = float(np.median([seconds / sum(made.report["seconds"].values()) for seconds, made in ours]))
    print("| 1,000 points to 257² | ms | over orogen's | RMSE, m |\n|---|---|---|---|")
    rows = [("orogen's spline", ours[0][0], ours[0][1].heights)]
    with warnings.catch_warnings(action="ignore"):
        spline = timed(lambda: verde.Spline().fit(tuple(points.T[:2]), points[:, 2]).predict((x, y)), 2)
    rows.append(("verde's spline", *spline[0]))
    rows.append(("SciPy's cubic `griddata`", *timed(lambda: griddata(points[:, :2], points[:, 2], (x, y), "cubic"), 5)[0]))
    for name, seconds, heights in rows:
        print(f"| {name} | {1e3 * seconds:.0f} | {seconds / ours[0][0]:.2f} | {rmse(heights, truth):.1f} |")
    print(f"\nThe call takes {share:.2f} times as long as the library's stages.")


if __name__ == "__main__":
    main()
