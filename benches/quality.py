"""Rebuilds pieces of real DEMs from a part of their cells, from surveys and from means, and prints the quality measures.

Usage: quality.py OROGEN DEMS [--cases 1%,tracks,...] [--measures error,detail,coverage] [--pieces N] [--each]
       [-- FLAGS...]
DEMS is a folder of DEMs, or one that has such a folder called dem. Needs numpy, rasterio, scipy and GMT.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio  # type: ignore[import-untyped]
from measure import Field, read
from numpy.typing import NDArray
from scipy import ndimage  # type: ignore[import-untyped]
from surveys import KINDS

Mask = NDArray[np.bool_]

SIDE = 257
LAGS = (1, 2, 4, 8, 16)
CELLS = ("1%", "5%", "4th", "hole")
# Rasters, by the cells of the truth in one of theirs. The last is the truth itself, on a grid half a cell off.
RASTERS = {"means4": 4, "means8": 8, "shifted": 1}
CASES = (*CELLS, *KINDS, *RASTERS)


@dataclass
class Trial:
    """One piece of ground, what is given of it, and the cells that hold those data."""

    name: str
    case: str
    truth: Field
    known: Mask
    # Rows of column, row and height; or for a raster, its cells.
    given: Field


def pieces(data: Path, count: int) -> Iterator[tuple[str, Field]]:
    """Up to `count` void-free pieces of each DEM, at seeded places."""
    folder = data / "dem" if (data / "dem").is_dir() else data
    for path in sorted(path for path in folder.iterdir() if path.suffix in (".tif", ".hgt")):
        dem, random, found = read(path), np.random.default_rng(1), 0
        side = min(SIDE, *dem.shape)
        for _ in range(400):
            top, left = (int(random.integers(n - side + 1)) for n in dem.shape)
            piece = dem[top : top + side, left : left + side]
            if found < count and np.isfinite(piece).all():
                found += 1
                yield f"{path.stem[:14]}.{found}", piece


def block_means(z: Field, side: int) -> Field:
    count = len(z) // side
    return np.asarray(z[: count * side, : count * side].reshape(count, side, count, side).mean((1, 3)))


def trial(name: str, case: str, truth: Field, seed: int, snap: bool) -> Trial:
    known = np.zeros(truth.shape, bool)
    if case in RASTERS:
        means = block_means(truth, RASTERS[case])
        side = len(means) * RASTERS[case]
        return Trial(name, case, truth[:side, :side], known[:side, :side], means)
    if case in KINDS:
        points = KINDS[case](truth, np.random.default_rng([seed, CASES.index(case)]))
        columns, rows = np.rint(points[:, :2]).astype(int).T
        if snap:
            error = points[:, 2] - ndimage.map_coordinates(truth, points.T[1::-1], order=1)
            points = np.column_stack([columns, rows, truth[rows, columns] + error])
        known[rows, columns] = True
        return Trial(name, case, truth, known, points)
    if case == "4th":
        known[::4, ::4] = True
    elif case == "hole":
        known[:], known[96:160, 96:160] = True, False
    else:
        known = np.random.default_rng(seed).random(truth.shape) < int(case[0]) / 100
    return Trial(name, case, truth, known, np.column_stack([*np.nonzero(known)[::-1], truth[known]]))


def rmse(trial: Trial, surface: Field) -> float:
    return float(np.sqrt(np.mean((surface - trial.truth)[~trial.known] ** 2)))


def bend(z: Field, lag: int, where: Mask) -> float:
    """The mean absolute second difference along both axes, centred on `where`."""
    rows = np.abs(z[2 * lag :] - 2 * z[lag:-lag] + z[: -2 * lag])[where[lag:-lag]]
    columns = np.abs(z[:, 2 * lag :] - 2 * z[:, lag:-lag] + z[:, : -2 * lag])[where[:, lag:-lag]]
    return float(np.concatenate([rows, columns]).mean())


def laplacian(z: Field) -> Field:
    return np.abs(z[2:, 1:-1] + z[:-2, 1:-1] + z[1:-1, 2:] + z[1:-1, :-2] - 4 * z[1:-1, 1:-1])


def pits(z: Field, where: Mask) -> int:
    around = np.lib.stride_tricks.sliding_window_view(z, (3, 3))
    return int((((around > z[1:-1, 1:-1, None, None]).sum((2, 3)) == 8) & where[1:-1, 1:-1]).sum())


class Runner:
    """Runs orogen and GMT on a trial's data, in a scratch folder."""

    def __init__(self, orogen: Path, folder: Path, flags: list[str]) -> None:
        self.orogen, self.folder, self.flags = orogen, folder, flags

    def source(self, trial: Trial) -> str:
        """Writes the data. The truth's cells are 1 apart, and its last row is at a y of 0."""
        last, cell = len(trial.truth) - 1, RASTERS.get(trial.case)
        path = self.folder / f"{trial.name}-{trial.case}.{'tif' if cell else 'xyz'}"
        if cell:
            place = rasterio.Affine(cell, 0, -0.5, 0, -cell, last + 0.5)
            with rasterio.open(path, "w", "GTiff", *trial.given.shape, 1, transform=place, dtype="float32") as file:
                file.write(trial.given, 1)
        elif not path.exists():
            np.savetxt(path, trial.given * [1, -1, 1] + [0, last, 0], "%.9g")
        return path.name

    def ours(self, trial: Trial, *flags: str) -> Field:
        last, inset = len(trial.truth) - 1, 0.5 if trial.case == "shifted" else 0
        grid = ["--bounds", f"{inset},{inset},{last - inset},{last - inset}", "--cell", "1", "--crs", "none"]
        grid += ["--support", "point"] if trial.case == "4th" and self.has_support() else []
        command = [str(self.orogen), "terrain", self.source(trial), *grid, "--backend", "cpu", "-q", *flags]
        subprocess.run([*command, "-o", "ours.tif", "--report", "report.json"], cwd=self.folder, check=True)
        return read(self.folder / "ours.tif")

    def has_support(self) -> bool:
        """Earlier releases, which are measured for comparison, take all cells for points."""
        return b"--support" in subprocess.check_output([self.orogen, "terrain", "--help"])

    def gmt(self, trial: Trial, tension: float) -> Field:
        last, name = len(trial.truth) - 1, f"{trial.name}-{trial.case}-{tension}.nc"
        if not (self.folder / name).exists():
            grid, points = [f"-R0/{last}/0/{last}", "-I1", "-Vq"], (self.folder / self.source(trial)).read_bytes()
            if trial.case in KINDS:
                points = subprocess.check_output(["gmt", "blockmedian", *grid], input=points, cwd=self.folder)
            command = ["gmt", "surface", *grid, f"-T{tension}", f"-G{name}"]
            subprocess.run(command, input=points, cwd=self.folder, check=True)
        return read(self.folder / name)

    def error(self, trial: Trial) -> dict[str, float]:
        """The spline's error over GMT's; from means, over a cubic's, and how far the means are missed."""
        if trial.case not in RASTERS:
            theirs = min(rmse(trial, self.gmt(trial, tension)) for tension in (0, 0.35))
            return {"error": rmse(trial, self.ours(trial, "--method", "spline")) / theirs}
        if trial.case == "shifted" or not self.has_support():
            return {}
        cell, area = RASTERS[trial.case], ["--support", "area"]
        cubic = ndimage.zoom(trial.given, cell, mode="nearest", grid_mode=True)
        both = [self.ours(trial, *area, "--method", "spline"), self.ours(trial, *area, *self.flags)]
        missed = max(np.abs(block_means(ours, cell) - trial.given).max() for ours in both) / np.ptp(trial.truth)
        return {"error": rmse(trial, both[0]) / rmse(trial, cubic), "means": float(missed)}

    def detail(self, trial: Trial) -> dict[str, float]:
        truth, ours, hidden = trial.truth, self.ours(trial, *self.flags), ~trial.known
        own = hidden[: len(ours), : len(ours)]
        row = {f"lag {lag}": bend(ours, lag, own) / bend(truth, lag, hidden) for lag in LAGS}
        if trial.case == "shifted":
            return row
        row["pits"] = max(pits(ours, hidden), 1) / max(pits(truth, hidden), 1)
        row["rmse"] = rmse(trial, ours) / float(truth.std())
        if trial.case not in RASTERS:
            inner = trial.known[1:-1, 1:-1]
            row["pimples"] = float(laplacian(ours)[inner].mean() / laplacian(ours)[~inner].mean())
            report = json.loads((self.folder / "report.json").read_text())
            row |= {"rejected": report.get("points_rejected", 0), "noisy": float(bool(report.get("noise")))}
        if trial.case in CELLS:
            row["honoured"] = float(np.abs(ours - truth)[trial.known].max() / np.ptp(truth))
        return row

    def coverage(self, trial: Trial) -> dict[str, float]:
        if trial.case == "shifted":
            return {}
        self.ours(trial, "--samples", "30", "--mean", "mean.tif", "--std", "std.tif", *self.flags)
        mean, std = read(self.folder / "mean.tif"), read(self.folder / "std.tif")
        return {"coverage": float((np.abs(mean - trial.truth) <= 1.645 * std)[~trial.known].mean())}


def show(label: str, row: dict[str, float]) -> None:
    print(f"{label:26}" + "".join(f"{v:9.0e}" if 0 < v < 0.002 else f"{v:9.3f}" for v in row.values()))


def summarise(case: str, rows: dict[str, dict[str, float]], each: bool) -> None:
    """Prints geometric means, but plain ones of counts; and the extremes over the pieces."""
    columns = {key: np.array([row[key] for row in rows.values()]) for key in next(iter(rows.values()))}
    print(f"{case:26}" + "".join(f"{key:>9}" for key in columns))
    for name, row in rows.items() if each else ():
        show(f"  {name}", row)
    means = {key: np.exp(np.log(np.maximum(values, 1e-30)).mean()) for key, values in columns.items()}
    means |= {key: columns[key].mean() for key in ("rejected", "noisy", "honoured") if key in columns}
    show("  all", means)
    show("  least", {key: values.min() for key, values in columns.items()})
    show("  most", {key: values.max() for key, values in columns.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orogen", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cases", default=",".join(CASES), help="any of " + ", ".join(CASES).replace("%", "%%"))
    parser.add_argument("--measures", default="error,detail,coverage")
    parser.add_argument("--pieces", type=int, default=2, help="pieces of each DEM")
    parser.add_argument("--only", default="", help="the DEMs whose names start with one of these, comma-separated")
    parser.add_argument("--each", action="store_true", help="print every piece too")
    parser.add_argument("--snap", action="store_true", help="move the surveys' shots onto the grid's nodes")
    parser.add_argument("--keep", type=Path, help="a folder that keeps GMT's results between runs")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:split])
    chosen = [(k, *piece) for k, piece in enumerate(pieces(args.data, args.pieces))]
    chosen = [piece for piece in chosen if piece[1].startswith(tuple(args.only.split(",")))]
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(args.orogen.resolve(), args.keep or Path(scratch), sys.argv[split + 1 :])
        for case in args.cases.split(","):
            rows: dict[str, dict[str, float]] = {}
            for seed, name, truth in chosen:
                given = trial(name, case, truth, seed, args.snap)
                for measure in args.measures.split(","):
                    rows.setdefault(name, {}).update(getattr(runner, measure)(given))
            summarise(case, rows, args.each)


if __name__ == "__main__":
    main()
