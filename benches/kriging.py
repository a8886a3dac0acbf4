"""Kriging against R gstat, and a million points kriged, analysed and gridded.

Usage: python3 benches/kriging.py OROGEN DATA [gstat|million]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import Field, best, race, read, rmse, row
from numpy.typing import ArrayLike

GSTAT = Path(__file__).resolve().with_name("kriging.R")


def write_points(folder: Path, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> None:
    np.savetxt(folder / "points.csv", np.c_[x, y, z], "%.3f", ",", header="x,y,z", comments="")


def command(orogen: Path, arguments: str) -> list[str]:
    return [str(orogen), *arguments.split(), "--backend", "cpu", "--quiet"]


def against_gstat(orogen: Path, data: Path, folder: Path) -> None:
    """5% of a 513 x 513 piece of real ground. Both use one model, and both give the errors too."""
    truth = read(data / "dem/big_tujunga_30m.tif")[:513, :513]
    rows, columns = np.nonzero(np.random.default_rng(0).random(truth.shape) < 0.05)
    write_points(folder, columns * 1.0, 512.0 - rows, truth[rows, columns])
    job = (
        "terrain points.csv --method kriging --bounds 0,0,512,512 --size 513 -o z.tif --std e.tif"
        " --covariance matern --kappa 1.5 --sill 14000 --range 11"
    )
    # With 16 neighbours gstat is at its quickest, and has more error than we do. More would only slow it.
    call = "z ~ 1, model = vgm(14000, 'Mat', 11, kappa = 1.5), nmax = 16"
    peer = ["Rscript", str(GSTAT), "points.csv", "0,0,512,512", "513,513", "z.bin", call]
    costs = race(command(orogen, job), peer, folder)
    ours = rmse(read(folder / "z.tif"), truth)
    theirs = rmse(np.fromfile(folder / "z.bin")[: truth.size].reshape(truth.shape), truth)
    title = f"Kriging with errors, {len(rows):,} points to 513²"
    row(title, "gstat, 16 neighbours", *costs, 20, f"RMSE {ours:.2f} m, against {theirs:.2f}", ours <= theirs)


def worst_bend(field: Field) -> float:
    """Patches meet along rows and columns, so a seam would bend one more than the rest."""
    bends = [np.abs(np.diff(field, 2, axis)).mean(1 - axis) for axis in (0, 1)]
    return float(max(bend.max() / np.median(bend) for bend in bends))


def million(orogen: Path, folder: Path) -> None:
    """A million random points of a spectral fractal, onto 2049 x 2049."""
    random = np.random.default_rng(0)
    frequency = np.hypot(np.fft.fftfreq(2049)[:, None], np.fft.rfftfreq(2049))
    noise = np.fft.rfft2(random.standard_normal((2049, 2049)))
    truth = np.fft.irfft2(noise * (frequency + 1e-3) ** -1.8, (2049, 2049))
    rows, columns = np.divmod(random.choice(truth.size, 10**6, replace=False), 2049)
    write_points(folder, columns * 1.0, 2048.0 - rows, truth[rows, columns])
    grid = "terrain points.csv --bounds 0,0,2048,2048 --size 2049 -o z.tif"
    kriging = f"{grid} --method kriging"
    for job in ["analyze points.csv", grid, f"{kriging} --std e.tif", kriging]:
        wall, cpu, mebibytes = best(command(orogen, job), folder, runs=2)
        print(f"{wall:6.2f} s, {cpu:6.2f} CPU s, {mebibytes:4.0f} MiB: {job}", flush=True)
    for name, field in [("kriged", read(folder / "z.tif")), ("truth", truth)]:
        print(f"{name}: most curved row or column over the median, {worst_bend(field):.3f}")


def main() -> None:
    orogen, data = (Path(word).resolve() for word in sys.argv[1:3])
    parts = sys.argv[3:] or ["gstat", "million"]
    with tempfile.TemporaryDirectory() as folder:
        if "gstat" in parts:
            against_gstat(orogen, data, Path(folder))
        if "million" in parts:
            million(orogen, Path(folder))


if __name__ == "__main__":
    main()
