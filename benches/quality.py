"""Rebuilds pieces of real DEMs from a part of their cells, and prints the quality measures.

Usage: quality.py OROGEN DATA [--measures error,detail,coverage] [--pieces N] [--each] [-- FLAGS...]
Needs numpy, rasterio and GMT.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from measure import Field, read
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

SIDE = 257
LAGS = (1, 2, 4, 8, 16)
CASES = ("1%", "5%", "4th", "hole")


@dataclass
class Trial:
    """One piece of ground, and the cells of it that are given."""

    name: str
    case: str
    truth: Field
    known: Mask


def pieces(data: Path, count: int) -> Iterator[tuple[str, Field]]:
    """Up to `count` void-free pieces of each DEM, at seeded places."""
    for path in sorted(path for path in (data / "dem").iterdir() if path.suffix in (".tif", ".hgt")):
        dem, random, found = read(path), np.random.default_rng(1), 0
        side = min(SIDE, *dem.shape)
        for _ in range(400):
            top, left = (int(random.integers(n - side + 1)) for n in dem.shape)
            piece = dem[top : top + side, left : left + side]
            if found < count and np.isfinite(piece).all():
                found += 1
                yield f"{path.stem[:12]}.{found}", piece


def trials(data: Path, count: int) -> Iterator[Trial]:
    for index, (name, truth) in enumerate(pieces(data, count)):
        draw = np.random.default_rng(index).random(truth.shape)
        lattice, hole = np.zeros(truth.shape, bool), np.ones(truth.shape, bool)
        lattice[::4, ::4], hole[96:160, 96:160] = True, False
        for case, known in zip(CASES, (draw < 0.01, draw < 0.05, lattice, hole), strict=True):
            yield Trial(name, case, truth, known)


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
    """Runs orogen and GMT on a trial's points, in a scratch folder."""

    def __init__(self, orogen: Path, folder: Path, flags: list[str]) -> None:
        self.orogen, self.folder, self.flags = orogen, folder, flags

    def points(self, trial: Trial) -> str:
        rows, columns = np.nonzero(trial.known)
        path = self.folder / f"{trial.name}-{trial.case}.xyz"
        if not path.exists():
            np.savetxt(path, np.c_[columns, len(trial.truth) - 1 - rows, trial.truth[trial.known]], "%.9g")
        return path.name

    def ours(self, trial: Trial, *flags: str) -> Field:
        last = len(trial.truth) - 1
        grid = ["--bounds", f"0,0,{last},{last}", "--size", str(last + 1), "--backend", "cpu", "-q"]
        command = [str(self.orogen), "terrain", self.points(trial), *grid, "-o", "ours.tif", *flags]
        subprocess.run(command, cwd=self.folder, check=True)
        return read(self.folder / "ours.tif")

    def gmt(self, trial: Trial, tension: float) -> Field:
        last, name = len(trial.truth) - 1, f"{trial.name}-{trial.case}-{tension}.nc"
        if not (self.folder / name).exists():
            flags = [f"-R0/{last}/0/{last}", "-I1", f"-T{tension}", f"-G{name}", "-Vq"]
            subprocess.run(["gmt", "surface", self.points(trial), *flags], cwd=self.folder, check=True)
        return read(self.folder / name)

    def measure(self, trial: Trial, measures: list[str]) -> dict[str, float]:
        truth, hidden, row = trial.truth, ~trial.known, {}
        if "error" in measures:
            theirs = min(rmse(trial, self.gmt(trial, tension)) for tension in (0, 0.35))
            row["error"] = rmse(trial, self.ours(trial, "--method", "spline")) / theirs
        if "detail" in measures:
            ours, inner = self.ours(trial, *self.flags), trial.known[1:-1, 1:-1]
            row |= {f"lag {lag}": bend(ours, lag, hidden) / bend(truth, lag, hidden) for lag in LAGS}
            row["pimples"] = float(laplacian(ours)[inner].mean() / laplacian(ours)[~inner].mean())
            row["pits"] = max(pits(ours, hidden), 1) / max(pits(truth, hidden), 1)
            row["rmse"] = rmse(trial, ours) / float(truth.std())
            row["honoured"] = float(np.abs(ours - truth)[trial.known].max() / np.ptp(truth))
        if "coverage" in measures:
            self.ours(trial, "--samples", "30", "--mean", "mean.tif", "--std", "std.tif", *self.flags)
            mean, std = read(self.folder / "mean.tif"), read(self.folder / "std.tif")
            row["coverage"] = float((np.abs(mean - truth) <= 1.645 * std)[hidden].mean())
        return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orogen", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--measures", default="error,detail,coverage")
    parser.add_argument("--pieces", type=int, default=2, help="pieces of each DEM")
    parser.add_argument("--only", default="", help="the DEMs whose names start with one of these, comma-separated")
    parser.add_argument("--each", action="store_true", help="print every piece too")
    parser.add_argument("--keep", type=Path, help="a folder that keeps GMT's results between runs")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:split])
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(args.orogen.resolve(), args.keep or Path(scratch), sys.argv[split + 1 :])
        chosen = (t for t in trials(args.data, args.pieces) if t.name.startswith(tuple(args.only.split(","))))
        rows = [(trial, runner.measure(trial, args.measures.split(","))) for trial in chosen]
    names = list(rows[0][1])
    print(f"{'':22}" + "".join(f"{name:>9}" for name in names))
    for case in CASES:
        table = np.array([list(row.values()) for trial, row in rows if trial.case == case])
        lines = [(trial.name, list(row.values())) for trial, row in rows if trial.case == case and args.each]
        means = np.exp(np.log(np.maximum(table, 1e-30)).mean(0))
        summary = [table[:, k].max() if name == "honoured" else means[k] for k, name in enumerate(names)]
        for label, values in [*lines, ("all", summary)]:
            cells = (f"{v:9.0e}" if name == "honoured" else f"{v:9.3f}" for name, v in zip(names, values, strict=True))
            print(f"{case:6}{label:16}" + "".join(cells))


if __name__ == "__main__":
    main()
