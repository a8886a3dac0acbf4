"""Times the reading of ten million CSV points, beside `gmt blockmean` on the same file.

Usage: python benches/reading.py OROGEN [DATA]

Each figure is for the whole process, and the best of three for orogen. The grid is small, so that the time
is that of reading. orogen reads so large a file twice: for its extent, and then to average it in the grid.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def run(command: list[str], folder: str) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak MiB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    orogen = str(Path(sys.argv[1]).resolve())
    ours = "terrain a.csv --size 65 --method spline --backend cpu --quiet -o a.tif"
    region = "-R500000/509000/4100000/4109000 -I65+n"
    with tempfile.TemporaryDirectory() as folder:
        survey = Path(folder, "a.csv")
        write_survey(survey)
        megabytes = survey.stat().st_size / 1e6
        results = {
            "orogen terrain": min(run([orogen, *ours.split()], folder) for _ in range(3)),
            "gmt blockmean": run(f"gmt blockmean a.csv -h1 {region}".split(), folder),
        }
    print(f"{POINTS} points, {megabytes:.0f} MB")
    for name, (wall, cpu, peak) in results.items():
        print(f"{name:15} {wall:6.2f} s {cpu:6.2f} CPU s {megabytes / wall:5.0f} MB/s {peak:5.0f} MiB")


if __name__ == "__main__":
    main()
