"""Rebuilds pieces of real DEMs with each kind of detail, on their true cells, and prints how real they look.

Usage: learned.py OROGEN DEMS [--cases area,exact,1%,hole] [--kinds fractal,erosion,learned,both] [--members N]
Needs numpy, rasterio and scipy.
"""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio  # type: ignore[import-untyped]
from forms import shape
from measure import Field, read
from quality import Mask, bend, laplacian, pieces, pits
from scipy import ndimage  # type: ignore[import-untyped]

LEARNED, ERODED = ["--detail", "learned"], ["--erosion", "1"]
KINDS = {"fractal": [], "erosion": ERODED, "learned": LEARNED, "both": LEARNED + ERODED}
CASES = ("area", "exact", "1%", "hole")
SCALE = 8
# The hole's rows and columns, and those with a margin, of which the shape measure takes the middle.
HOLE, ROUND_HOLE = slice(96, 160), slice(100, 157)


@dataclass(frozen=True)
class Piece:
    truth: Field
    # Across and down, in metres.
    cell: tuple[float, float]
    seed: int


def cell_of(path: Path) -> tuple[float, float]:
    with rasterio.open(path) as file:
        across, down = file.res
        if file.crs and file.crs.is_geographic:
            return across * 111_320 * np.cos(np.radians(file.lnglat()[1])), down * 111_000
        return across, down


def means(z: Field) -> Field:
    """The mean over the coarse cell round every eighth sample."""
    weights, wide = np.convolve(np.ones(SCALE), [0.5, 0.5]) / SCALE, np.pad(z, SCALE, "reflect", reflect_type="odd")
    for axis in (0, 1):
        wide = ndimage.convolve1d(wide, weights, axis)
    return np.asarray(wide[SCALE:-SCALE:SCALE, SCALE:-SCALE:SCALE])


def lattice(z: Field) -> Field:
    """The mean size of the Laplacian by row and column modulo 8, over that of all."""
    count = (len(z) - 2) // SCALE
    sizes = laplacian(z)[: count * SCALE, : count * SCALE].reshape(count, SCALE, count, SCALE).mean((0, 2))
    return np.asarray(sizes / sizes.mean())


class Runner:
    def __init__(self, orogen: Path, folder: Path) -> None:
        self.orogen, self.folder = orogen, folder

    def run(self, *flags: str) -> Field:
        command = [str(self.orogen), "terrain", *flags, "--backend", "cpu", "-q", "-o", "out.tif"]
        subprocess.run(command, cwd=self.folder, check=True)
        return read(self.folder / "out.tif")

    def give(self, piece: Piece, case: str) -> tuple[list[str], Mask]:
        """Writes what is given of `piece`. Returns the flags that rebuild it, and the cells that are hidden."""
        hidden, flags, step = np.ones(piece.truth.shape, bool), ["--fill-collar"], 1
        if case in ("area", "exact"):
            flags, step = ["--scale", str(SCALE)] + ["--support", "area"] * (case == "area"), SCALE
        elif case == "hole":
            hidden[:], hidden[HOLE, HOLE] = False, True
        else:
            hidden = np.random.default_rng(piece.seed).random(hidden.shape) >= 0.01
        cells = means(piece.truth) if step > 1 else np.where(hidden, np.nan, piece.truth)
        place = rasterio.Affine(step * piece.cell[0], 0, 5e5, 0, -step * piece.cell[1], 4e6)
        with rasterio.open(self.folder / "in.tif", "w", "GTiff", *cells.shape, 1, None, place, "float32") as file:
            file.write(cells, 1)
        return ["in.tif", *flags], hidden

    def measure(self, chosen: list[Piece], case: str, kind: list[str], members: int) -> dict[str, float]:
        rows, real, made, lattices = [], [], [], []
        for piece in chosen:
            (flags, hidden), truth = self.give(piece, case), piece.truth
            ours, other = (self.run(*flags, *kind, "--seed", str(piece.seed + seed)) for seed in (0, 1000))
            row = {f"lag {lag}": bend(ours, lag, hidden) / bend(truth, lag, hidden) for lag in (1, 2, 4)}
            row["pits"] = (pits(ours, hidden) + 1) / (pits(truth, hidden) + 1)
            row["error"] = (ours - truth)[hidden].std() / truth.std()
            row["seeds"] = (ours - other)[hidden].std() / (ours - truth)[hidden].std()
            if case == "1%":
                given = ~hidden[1:-1, 1:-1]
                row["pimples"] = laplacian(ours)[given].mean() / laplacian(ours)[~given].mean()
            if members:
                self.run(*flags, *kind, "--samples", str(members), "--mean", "mean.tif", "--std", "std.tif")
                mean, std = (read(self.folder / name) for name in ("mean.tif", "std.tif"))
                row["coverage"] = (np.abs(mean - truth) <= 1.645 * std)[hidden].mean()
            part = ROUND_HOLE if case == "hole" else slice(None)
            rows.append(row)
            real += [truth[part, part]] * 2
            made += [ours[part, part], other[part, part]]
            lattices.append(lattice(ours))
        figures = {key: float(np.exp(np.mean(np.log([row[key] for row in rows])))) for key in rows[0]}
        if case in ("area", "exact"):
            figures["lattice"] = float(np.mean(lattices, 0).max() / np.mean(lattices, 0).min())
        return {"shape": shape(real, made)} | figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orogen", type=Path)
    parser.add_argument("dems", type=Path)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--kinds", default=",".join(KINDS))
    parser.add_argument("--pieces", type=int, default=2, help="pieces of each DEM")
    parser.add_argument("--members", type=int, default=30, help="of each ensemble; 0 for none")
    parser.add_argument("--bare", action="store_true", help="say that all cells are 1 m, as a heightmap would")
    args = parser.parse_args()
    cells = {path.stem[:14]: cell_of(path) for path in args.dems.glob("*.tif")}
    found = enumerate(pieces(args.dems, args.pieces))
    chosen = [Piece(truth, (1, 1) if args.bare else cells[name.rsplit(".", 1)[0]], k) for k, (name, truth) in found]
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(args.orogen.resolve(), Path(scratch))
        for case, kind in ((case, kind) for case in args.cases.split(",") for kind in args.kinds.split(",")):
            figures = runner.measure(chosen, case, KINDS[kind], args.members)
            print(f"{case:6}{kind:8}", *(f"{key} {value:.3f}" for key, value in figures.items()), sep="  ", flush=True)
        for kind in args.kinds.split(","):
            sizes = lattice(runner.run(*KINDS[kind]))
            print(f"{'free':6}{kind:8}  lattice {sizes.max() / sizes.min():.3f}")


if __name__ == "__main__":
    main()
