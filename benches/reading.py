"""Times the reading of ten million CSV points, beside `gmt blockmean` on the same file.

Usage: python benches/reading.py OROGEN

The grid is small, so that the time is that of reading. orogen reads so large a file twice: for its extent, and then
to average it in the grid.
"""

import json
import sys
import tempfile
from pathlib import Path

from measure import race, row

POINTS = 10_000_000
BLOCK = 100_000


def write_survey(path: Path) -> None:
    """Writes UTM points to the centimetre, with little memory: a child's peak includes its parent's."""
    golden, plastic = 0.6180339887, 0.7548776662
    places = ((k * golden % 1 * 9000, k * plastic % 1 * 9000) for k in range(BLOCK))
    block = "".join(f"{500000 + x:.2f},{4100000 + y:.2f},{300 + x * y / 1e5:.2f}\n" for x, y in places)
    with path.open("w") as out:
        out.write("x,y,z\n")
        for _ in range(POINTS // BLOCK):
            out.write(block)


def main() -> None:
    ours = "terrain a.csv --size 65 --method spline --backend cpu --quiet -o a.tif --report a.json"
    peer = "gmt blockmean a.csv -h1 -R500000/509000/4100000/4109000 -I65+n"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_survey(folder / "a.csv")
        megabytes = (folder / "a.csv").stat().st_size / 1e6
        cost, theirs = race([Path(sys.argv[1]).resolve(), *ours.split()], peer.split(), folder)
        skipped = json.loads((folder / "a.json").read_text())["points_skipped"]
    result = f"{megabytes / cost.wall:.0f} MB/s in {cost.mebibytes:.0f} MiB; {skipped} rows skipped"
    row(f"reading {POINTS:,} CSV points", "gmt blockmean", cost, theirs, None, result, skipped == 0)


if __name__ == "__main__":
    main()
