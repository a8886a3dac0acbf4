"""Times `--scale 8` beside `gdalwarp -r cubic`, from a 513² piece of Big Tujunga to the same 4097² grid.

Usage: python3 benches/refine.py OROGEN DATA

Both write tiled Float32 with Deflate, on all cores. gdalwarp gets Deflate's fastest level.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio  # type: ignore[import-untyped]
from measure import race, read, row, run


def main() -> None:
    orogen, data = (Path(word).resolve() for word in sys.argv[1:3])
    with tempfile.TemporaryDirectory() as name:
        folder, dem = Path(name), data / "dem/big_tujunga_30m.tif"
        run(["gdal_translate", "-q", "-srcwin", "0", "0", "513", "513", dem, "dem.tif"], folder)
        job = "terrain dem.tif --scale 8 --backend cpu --quiet -o ours.tif"
        ours = [str(orogen), *job.split()]
        run(ours, folder)
        with rasterio.open(folder / "ours.tif") as file:
            bounds = " ".join(map(str, file.bounds))
        warp = (
            f"gdalwarp -q -overwrite -r cubic -ot Float32 -te {bounds} -ts 4097 4097 -multi -wo NUM_THREADS=ALL_CPUS"
            " -co TILED=YES -co COMPRESS=DEFLATE -co PREDICTOR=3 -co ZLEVEL=1 -co NUM_THREADS=ALL_CPUS dem.tif gdal.tif"
        )
        costs, given = race(ours, warp.split(), folder), read(folder / "dem.tif")
        misses = [float(np.abs(read(folder / name)[::8, ::8] - given).max()) for name in ("ours.tif", "gdal.tif")]
        size = (folder / "ours.tif").stat().st_size / (folder / "gdal.tif").stat().st_size
    result = f"misses the input by {misses[0]:.2g} m, against {misses[1]:.2g}; adds detail, in {size:.2f} x the bytes"
    row("`--scale 8`, to 4097²", "gdalwarp -r cubic", *costs, 1.5, result, misses[0] <= misses[1])


if __name__ == "__main__":
    main()
