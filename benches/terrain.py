"""Times `orogen terrain` beside its peers, whole process, on the same input, and prints rows of a Markdown table.

Usage: terrain.py OROGEN DATA [--jobs points,splines,voids,ensemble,scaling]
Needs numpy, rasterio, scipy, gstools, GMT, SAGA and GDAL.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import Command, Field, best, race, read, rmse, row
from scipy import ndimage  # type: ignore[import-untyped]

GSTOOLS = """
import time, numpy, gstools
x, y, z = numpy.loadtxt("points.xyz").T
model = gstools.Matern(dim=2, var=z.var(), len_scale=40, nu=1)
field = gstools.CondSRF(gstools.krige.Ordinary(model, (x, y), z))
field.set_pos([numpy.arange(513.0)] * 2, "structured")
field(seed=1)
start = time.perf_counter(), time.process_time()
field(seed=0)
print(time.perf_counter() - start[0], time.process_time() - start[1])
"""

CLOUGH_TOCHER = """
import sys, numpy, rasterio
from scipy.interpolate import CloughTocher2DInterpolator
side, points = int(sys.argv[1]), numpy.loadtxt("points.xyz")
x, y = numpy.meshgrid(numpy.arange(side), numpy.arange(side)[::-1])
z = CloughTocher2DInterpolator(points[:, :2], points[:, 2])(x, y)
with rasterio.open("scipy.tif", "w", "GTiff", side, side, 1, dtype="float32", compress="deflate") as file:
    file.write(z, 1)
"""

# SAGA's tools read shapefiles, so its import of the table is part of the job.
SAGA = """
saga_cmd io_shapes 3 -FILENAME points.xyz -POINTS points.shp -HEADLINE 0 &&
saga_cmd grid_spline 4 -SHAPES points.shp -FIELD 2 -TARGET_USER_SIZE 1 -TARGET_USER_FITS 0 \\
    -TARGET_USER_XMIN 0 -TARGET_USER_XMAX $0 -TARGET_USER_YMIN 0 -TARGET_USER_YMAX $0 -TARGET_OUT_GRID saga.sdat
"""


class Bench:
    def __init__(self, orogen: Path, data: Path, folder: Path) -> None:
        self.orogen, self.data, self.folder = orogen, data, folder

    def ours(self, *flags: str, backend: str = "cpu") -> Command:
        return [self.orogen, "terrain", *flags, "--backend", backend, "-q"]

    def survey(self, side: int, count: int) -> tuple[Field, list[str]]:
        """Writes `count` points of real ground, stretched to `side`. Returns that ground and our flags for its grid."""
        piece = read(self.data / "dem/big_tujunga_30m.tif")[:513, :513]
        truth = ndimage.zoom(piece, side / 513, mode="nearest")
        rows, columns = np.random.default_rng(0).random((2, count)) * (side - 1)
        heights = ndimage.map_coordinates(truth, [rows, columns], order=1)
        np.savetxt(self.folder / "points.xyz", np.c_[columns, side - 1 - rows, heights], "%.4f")
        return truth, ["points.xyz", "--crs", "none", "--bounds", f"0,0,{side - 1},{side - 1}", "--size", str(side)]

    def points(self) -> None:
        for side in (1025, 2049):
            truth, grid = self.survey(side, 20_000)
            gmt = ["gmt", "surface", "points.xyz", f"-R0/{side - 1}/0/{side - 1}", "-I1", "-T0", "-Ggmt.nc", "-Vq"]
            smooth = [*grid, "--method", "spline", "-o", "spline.tif"]
            ours, theirs = race(self.ours(*smooth), gmt, self.folder)
            error = rmse(read(self.folder / "spline.tif"), truth) / rmse(read(self.folder / "gmt.nc"), truth)
            job, goals = f"20,000 points to a {side}² spline", (40, 25) if side == 2049 else (10, None)
            row(job, "gmt surface", ours, theirs, goals[0], f"{error:.3f} x its error", error <= 1)
            rough = best(self.ours(*grid, "-o", "rough.tif"), self.folder)
            row("the same with fractal detail", "gmt surface, smooth", rough, theirs, goals[1], "", True)
            software = best(self.ours(*smooth, backend="gpu"), self.folder)
            print(f"{side}²: the spline takes {software.wall / ours.wall:.1f} x as long with --backend gpu")

    def splines(self) -> None:
        """The quickest of the other smooth methods, compared where both give a height."""
        side = 2049
        saga: Command = ["sh", "-c", SAGA, str(side - 1)]
        scipy: Command = [sys.executable, "-c", CLOUGH_TOCHER, str(side)]
        for count, name, peer, result, goal in (
            (20_000, "SAGA's multilevel B-spline", saga, "saga.sdat", 25),
            (20_000, "SciPy's Clough-Tocher", scipy, "scipy.tif", None),
            (500_000, "SAGA's multilevel B-spline", saga, "saga.sdat", 15),
        ):
            truth, grid = self.survey(side, count)
            ours, theirs = race(self.ours(*grid, "--method", "spline", "-o", "spline.tif"), peer, self.folder)
            surfaces = [read(self.folder / file) for file in ("spline.tif", result)]
            both = np.isfinite(surfaces[1])
            error = rmse(surfaces[0][both], truth[both]) / rmse(surfaces[1][both], truth[both])
            job = f"{count:,} points to a {side}² spline"
            row(job, name, ours, theirs, goal, f"{error:.2f} x its error", error <= 1)

    def voids(self) -> None:
        """The Pyrenees tile, with copies of its real voids moved onto known ground."""
        truth = read(self.data / "dem/N42E001.hgt")
        hidden = np.isnan(truth)[::-1, ::-1] & ~np.isnan(truth)
        np.where(hidden | np.isnan(truth), -32768, truth).astype(">i2").tofile(self.folder / "N42E001.hgt")
        tool = shutil.which("gdal_fillnodata") or "/usr/bin/gdal_fillnodata.py"
        peer = ["/usr/bin/python3", tool, "-q", "N42E001.hgt", "gdal.tif", "-co", "COMPRESS=DEFLATE"]
        ours, theirs = race(self.ours("N42E001.hgt", "--method", "spline", "-o", "ours.tif"), peer, self.folder)
        errors = [rmse(read(self.folder / name)[hidden], truth[hidden]) for name in ("ours.tif", "gdal.tif")]
        error = errors[0] / errors[1]
        row("voids of an SRTM tile", "gdal_fillnodata", ours, theirs, 2, f"{error:.2f} x its error", error < 1)

    def ensemble(self) -> None:
        """The cost of one more member, so that neither side pays for starting."""
        _, grid = self.survey(513, 500)
        few, many = (best(self.ours(*grid, "--samples", n, "--mean", "m.tif"), self.folder) for n in ("2", "102"))
        ours = many._replace(wall=(many.wall - few.wall) / 100, cpu=(many.cpu - few.cpu) / 100)
        times = subprocess.check_output([sys.executable, "-c", GSTOOLS], cwd=self.folder, text=True)
        wall, cpu = map(float, times.split())
        theirs = many._replace(wall=wall, cpu=cpu)
        row("an ensemble member, 500 points, 513²", "GSTools", ours, theirs, 200, "", True)

    def scaling(self) -> None:
        for side in (1025, 2049, 4097):
            _, grid = self.survey(513, 20_000)
            grid[-1] = str(side)
            plain, eroded = (best(self.ours(*grid, "--erosion", e, "-o", "t.tif"), self.folder) for e in "01")
            each = [f"{cost.wall / side**2 * 1e9:.0f} ns" for cost in (plain, eroded)]
            print(f"{side}²: {each[0]} a cell; with erosion {each[1]}, or {eroded.wall / plain.wall:.1f} x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orogen", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", default="points,splines,voids,ensemble,scaling")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.orogen.resolve(), args.data.resolve(), Path(scratch))
        for job in args.jobs.split(","):
            getattr(bench, job)()


if __name__ == "__main__":
    main()
