"""Measures `--method tin`, and the simplification of meshes beside pydelatin.

Usage: python benches/tin.py OROGEN [DATA [growth|dimension|simplify]...]

growth     CPU seconds for 1/16, 1/4 and 1 million insertions into 1,000 points, over N log N
dimension  the dimension and amplitude that each rule gives, from second differences at lags of 1 to 16 cells
simplify   seconds and triangles at the same largest error, on assets/jacksboro.tif and the land in DATA/dem

orogen's time to simplify is its whole "write" stage, with normals and the file. pydelatin's is in memory.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rasterio  # type: ignore[import-untyped]
from numpy.typing import NDArray
from pydelatin import Delatin

JACKSBORO = Path(__file__).resolve().parent.parent / "assets" / "jacksboro.tif"
DEMS = ["N42E001.hgt", "big_tujunga_30m.tif", "green_river_lidar_1m.tif"]


class Orogen:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder

    def terrain(self, flags: str, *inputs: Path) -> Any:
        """Runs the command on one thread, and gives its report."""
        usual = "--backend cpu --threads 1 --quiet --report r.json"
        subprocess.run([self.program, "terrain", *inputs, *f"{flags} {usual}".split()], cwd=self.folder, check=True)
        return json.loads((self.folder / "r.json").read_text())

    def heights(self, name: str) -> NDArray[np.float32]:
        with rasterio.open(self.folder / name) as raster:
            return np.asarray(raster.read(1), dtype=np.float32)


def growth(orogen: Orogen) -> None:
    x, y = np.random.default_rng(1).uniform(0, 1000, (2, 1000))
    np.savetxt(orogen.folder / "a.xyz", np.column_stack([x, y, 50 * np.sin(x / 90) * np.cos(y / 70)]))
    print("insertions  seconds  time over N log N")
    first = None
    for count in (62_500, 250_000, 1_000_000):
        before = os.times()
        orogen.terrain(f"a.xyz --method tin --dimension 2.3 --points {count} --size 65 -o a.tif")
        seconds = sum(os.times()[2:4]) - sum(before[2:4])
        each = seconds / (count * math.log(count))
        first = first or each
        print(f"{count:10} {seconds:8.2f} {each / first:18.2f}")


def dimension(orogen: Orogen) -> None:
    lags = 2 ** np.arange(5)
    print("rule         asked  measured  amplitude at 4 cells, over the law's")
    for rule in ("conditional", "neves"):
        for asked in (2.15, 2.3, 2.5, 2.8):
            orogen.terrain(f"--method tin --tin-rule {rule} --dimension {asked} --tin-sigma 1 --size 385 -o a.tif")
            z = orogen.heights("a.tif")
            squares = [np.mean([(a[2 * h :] - 2 * a[h:-h] + a[: -2 * h]) ** 2 for a in (z, z.T)]) for h in lags]
            found = 3 - np.polyfit(np.log(lags), np.log(squares), 1)[0] / 2
            law = (4 - 4 ** (3 - asked)) * 16 ** (3 - asked)
            print(f"{rule:12} {asked:5.2f} {found:9.2f} {math.sqrt(squares[2] / law):10.2f}")


def simplify(orogen: Orogen, dems: list[Path]) -> None:
    print(f"{'DEM':26} error  triangles  over pydelatin's  seconds  over pydelatin's")
    for dem in dems:
        orogen.terrain("--method spline --fill-collar -o a.tif", dem)
        z = orogen.heights("a.tif")
        for share in (0.02, 0.004):
            error = share * float(np.ptp(z))
            ours, theirs = [], []
            for _ in range(2):
                ours.append(orogen.terrain(f"a.tif --method spline --max-error {error} -o a.glb")["seconds"]["write"])
                start = time.perf_counter()
                peer = len(Delatin(z, width=z.shape[1], height=z.shape[0], max_error=error).triangles)
                theirs.append(time.perf_counter() - start)
            glb = (orogen.folder / "a.glb").read_bytes()
            count = json.loads(glb[20 : 20 + int.from_bytes(glb[12:16], "little")])["accessors"][3]["count"] // 3
            speed = min(ours) / min(theirs)
            print(f"{dem.name:26} {error:5.1f} {count:10} {count / peer:17.3f} {min(ours):8.3f} {speed:17.2f}")


def main() -> None:
    parts = sys.argv[3:] or ["growth", "dimension", "simplify"]
    dems = [JACKSBORO, *(Path(data, "dem", name).resolve() for data in sys.argv[2:3] for name in DEMS)]
    with tempfile.TemporaryDirectory() as folder:
        orogen = Orogen(Path(sys.argv[1]).resolve(), Path(folder))
        if "growth" in parts:
            growth(orogen)
        if "dimension" in parts:
            dimension(orogen)
        if "simplify" in parts:
            simplify(orogen, dems)


if __name__ == "__main__":
    main()
