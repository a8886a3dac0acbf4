"""Rebuilds pieces of real DEMs from their contours, at a twentieth of the relief, beside GMT `surface`.

Usage: python3 benches/contours.py OROGEN DATA [FOLDER]

`error` is the RMSE of `--method spline` over GMT's, which gets the best of two tensions, with and without `blockmean`.
`peak` is the share of cells within a twentieth of an interval of a contour's level, over that share in the whole
interval: 1 in a smooth histogram, and more where there are terraces. FOLDER keeps the results, to be looked at.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from contourpy import contour_generator
from measure import Field, read, rmse, run
from quality import pieces

INTERVALS = 20
CRS = {"type": "name", "properties": {"name": "EPSG:32611"}}


def write_contours(truth: Field, folder: Path, name: str) -> None:
    """The same lines as GeoJSON and, for GMT, as their vertices: one wherever a line crosses a row or a column."""
    tracer = contour_generator(z=truth[::-1])
    levels = truth.min() + np.ptp(truth) * (np.arange(INTERVALS) + 0.5) / INTERVALS
    lines = [np.insert(np.asarray(line), 2, level, axis=1) for level in levels for line in tracer.lines(level)]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": line.tolist()}}
        for line in lines
    ]
    (folder / f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": CRS, "features": features}))
    np.savetxt(folder / f"{name}.xyz", np.concatenate(lines), "%.9g")


def peak(heights: Field, truth: Field) -> float:
    phase = (heights - float(truth.min())) / float(np.ptp(truth)) * INTERVALS % 1
    return float(np.mean(np.abs(phase - 0.5) < 0.05) / 0.1)


def compare(orogen: Path, folder: Path, name: str, truth: Field) -> list[float]:
    write_contours(truth, folder, name)
    last = len(truth) - 1

    def ours(method: str) -> Field:
        flags = f"--bounds 0,0,{last},{last} --size {last + 1} --backend cpu --method {method} -o {name}-{method}.tif"
        run([orogen, "terrain", f"{name}.geojson", *flags.split()], folder)
        return read(folder / f"{name}-{method}.tif")

    def gmt(points: str, tension: float) -> Field:
        run(["gmt", "surface", points, *region, f"-T{tension}", "-Ggmt.nc"], folder)
        return read(folder / "gmt.nc")

    region = [f"-R0/{last}/0/{last}", "-I1"]
    run(["gmt", "blockmean", f"{name}.xyz", *region, "->means.xyz"], folder)
    tries = [gmt(points, tension) for points in (f"{name}.xyz", "means.xyz") for tension in (0, 0.35)]
    theirs, spline = min(tries, key=lambda surface: rmse(surface, truth)), ours("spline")
    peaks = [peak(heights, truth) for heights in (spline, ours("gibbs"), theirs, truth)]
    return [rmse(spline, truth) / rmse(theirs, truth), *peaks]


def main() -> None:
    orogen, data = (Path(word).resolve() for word in sys.argv[1:3])
    print("| DEM | error | peak: spline | gibbs | GMT | truth |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder, table = Path(sys.argv[3] if sys.argv[3:] else scratch), []
        for name, truth in pieces(data, 1):
            table.append(compare(orogen, folder, name, truth))
            print(f"| {name} | {' | '.join(f'{value:.2f}' for value in table[-1])} |", flush=True)
    print(f"| geometric mean | {' | '.join(f'{value:.2f}' for value in np.exp(np.log(table).mean(0)))} |")


if __name__ == "__main__":
    main()
