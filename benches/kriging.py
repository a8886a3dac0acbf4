"""Kriging against R gstat, and a million points kriged, analysed and gridded.

Usage: python3 benches/kriging.py OROGEN DATA [gstat|million]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio  # type: ignore[import-untyped]
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
GSTAT = Path(__file__).resolve().with_name("kriging.R")


def read(path: Path) -> Array:
    with rasterio.open(path) as raster:
        return np.asarray(raster.read(1), dtype=np.float64)


def write_points(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> None:
    np.savetxt("points.csv", np.c_[x, y, z], "%.3f", ",", header="x,y,z", comments="")


def run(orogen: Path, arguments: str) -> tuple[float, float]:
    """The seconds and the peak MiB of one whole command."""
    start = time.perf_counter()
    command = [str(orogen), *arguments.split(), "--backend", "cpu", "--quiet"]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def against_gstat(orogen: Path, data: Path) -> None:
    """5% of a 513 x 513 piece of real ground, with one model for both."""
    truth = read(data / "dem/big_tujunga_30m.tif")[:513, :513]
    rows, columns = np.nonzero(np.random.default_rng(0).random(truth.shape) < 0.05)
    write_points(columns * 1.0, 512.0 - rows, truth[rows, columns])

    def report(name: str, seconds: float, heights: Array) -> None:
        error = np.sqrt(np.mean((heights - truth) ** 2))
        print(f"{name:24} {seconds:6.2f} s, RMSE {error:.3f}", flush=True)

    job = (
        "terrain points.csv --method kriging --bounds 0,0,512,512 --size 513 -o z.tif"
        " --covariance matern --kappa 1.5 --sill 14000 --range 11"
    )
    for flags in ["", "--std e.tif", "--std e.tif --threads 1"]:
        seconds = min(run(orogen, f"{job} {flags}")[0] for _ in range(3))
        report(f"orogen {flags}", seconds, read(Path("z.tif")))
    for count in [16, 32]:
        call = f"z ~ 1, model = vgm(14000, 'Mat', 11, kappa = 1.5), nmax = {count}"
        grid = ["0,0,512,512", "513,513"]
        command = ["Rscript", str(GSTAT), "points.csv", *grid, "z.bin", call]
        seconds = float(subprocess.check_output(command))
        heights = np.fromfile("z.bin")[: truth.size].reshape(truth.shape)
        report(f"gstat nmax = {count}", seconds, heights)


def million(orogen: Path) -> None:
    """A million random points of a spectral fractal, onto 2049 x 2049."""
    random = np.random.default_rng(0)
    frequency = np.hypot(np.fft.fftfreq(2049)[:, None], np.fft.rfftfreq(2049))
    noise = np.fft.rfft2(random.standard_normal((2049, 2049)))
    truth = np.fft.irfft2(noise * (frequency + 1e-3) ** -1.8, (2049, 2049))
    rows, columns = np.divmod(random.choice(truth.size, 10**6, replace=False), 2049)
    write_points(columns * 1.0, 2048.0 - rows, truth[rows, columns])
    grid = "terrain points.csv --bounds 0,0,2048,2048 --size 2049 -o z.tif"
    kriging = f"{grid} --method kriging"
    for job in ["analyze points.csv", grid, f"{kriging} --std e.tif", kriging]:
        seconds, mebibytes = run(orogen, job)
        print(f"{seconds:6.2f} s, {mebibytes:4.0f} MiB: {job}", flush=True)

    # Patches meet along rows and columns, so a seam would bend one more than the rest.
    heights = read(Path("z.tif"))
    for name, field in [("kriged", heights), ("truth", truth)]:
        bends = [np.abs(np.diff(field, 2, axis)).mean(1 - axis) for axis in (0, 1)]
        worst = max(bend.max() / np.median(bend) for bend in bends)
        print(f"{name}: most curved row or column over the median, {worst:.3f}")


def main() -> None:
    orogen, data = (Path(word).resolve() for word in sys.argv[1:3])
    parts = sys.argv[3:] or ["gstat", "million"]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if "gstat" in parts:
            against_gstat(orogen, data)
        if "million" in parts:
            million(orogen)


if __name__ == "__main__":
    main()
