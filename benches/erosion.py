"""Times erosion beside fastscapelib, on a grid of 1025² and as many steps as orogen takes on its finest level.

Usage: python3 benches/erosion.py OROGEN

Both route the flow, cut by stream power and diffuse. orogen also erodes the coarser levels, and writes a file.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import Field, race, read, row

SIDE, CELL = 1025, 10.0
ROUTES, STEPS = 6, 3


def peer() -> None:
    import fastscapelib as fs

    grid = fs.RasterGrid([SIDE, SIDE], [CELL, CELL], fs.NodeStatus.FIXED_VALUE)
    graph = fs.FlowGraph(grid, [fs.SingleFlowRouter(), fs.MSTSinkResolver()])
    rivers, slopes = fs.SPLEroder(graph, 2e-4, 0.5, 1.0, 1e-5), fs.DiffusionADIEroder(grid, 0.01)
    z = read(Path("start.tif"))
    for _ in range(ROUTES):
        graph.update_routes(z)
        area = graph.accumulate(1.0)
        for _ in range(STEPS):
            z = z - rivers.erode(z, area, 100.0)
            z = z - slopes.erode(z, 100.0)
    np.save("peer.npy", z)


def pits(z: Field) -> int:
    around = [z[j : SIDE - 2 + j, i : SIDE - 2 + i] for j in range(3) for i in range(3) if (i, j) != (1, 1)]
    return int((z[1:-1, 1:-1] < np.min(around, axis=0)).sum())


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, job = Path(name), [str(Path(sys.argv[1]).resolve()), "terrain", f"--size={SIDE}", f"--cell={CELL}"]
        race([*job, "-o", "start.tif"], ["true"], folder)
        costs = race([*job, "--erosion=1", "--backend=cpu", "-o", "ours.tif"], [sys.executable, __file__], folder)
        ours, theirs = pits(read(folder / "ours.tif")), pits(np.load(folder / "peer.npy"))
    row("18 steps of erosion, 1025²", "fastscapelib", *costs, None, f"{ours} pits, against {theirs}", ours <= theirs)


if __name__ == "__main__":
    main() if sys.argv[1:] else peer()
