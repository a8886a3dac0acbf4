"""Real ground as pyramids of cell means, and the crops of them that training draws."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
import rasterio  # type: ignore[import-untyped]
from scipy import interpolate, ndimage  # type: ignore[import-untyped]

Heights = npt.NDArray[np.float64]

# The side of a crop on the coarser of two levels. It is odd, so that a mirrored crop keeps its lattice.
SIDE = 41
# From the means over cells to those over cells twice as wide, centred on every other one. It is exact for cubics.
HALVING = np.array([-1, 8, 18, 8, -1]) / 32
# Each DEM is used on its own cells, and on these: how much longer the shorter side is, and the ratio of the sides.
RESAMPLINGS = ((1.4, 1.0), (1.2, 1.3))
# Heights in whole metres are terraced, unless their cells are made this much longer.
UNROUNDED = 1.7


@dataclass(frozen=True, eq=False)
class Level:
    """Heights in metres, on cells of `cell` metres down and across. Node i lies on node 2 i of the `finer` level."""

    heights: Heights
    cell: tuple[float, float]
    finer: "Level | None"

    def crop(self, corner: tuple[int, int], side: int) -> Heights:
        return self.heights[corner[0] : corner[0] + side, corner[1] : corner[1] + side]


def widened(heights: Heights, factor: float, axis: int) -> Heights:
    """The means over cells `factor` times as long, from a spline through the running sum."""
    count = heights.shape[axis]
    edges = np.arange(int(count / factor) + 1) * factor
    sums = np.insert(np.cumsum(heights, axis), 0, 0, axis)
    means: Heights = np.diff(interpolate.CubicSpline(np.arange(count + 1), sums, axis)(edges), axis=axis) / factor
    return means


def resampled(level: Level, factors: tuple[float, float]) -> Level:
    void = np.isnan(level.heights)
    nearest = ndimage.distance_transform_edt(void, return_distances=False, return_indices=True)
    heights, spoilt = level.heights[tuple(nearest)], ndimage.maximum_filter(void, 5).astype(float)
    for axis, factor in enumerate(factors):
        heights, spoilt = widened(heights, factor, axis), widened(spoilt, factor, axis)
    cell = (level.cell[0] * factors[0], level.cell[1] * factors[1])
    return Level(np.where(spoilt > 0.2, np.nan, heights), cell, None)


def halved(level: Level) -> Level:
    heights = level.heights
    for axis in (0, 1):
        heights = ndimage.convolve1d(heights, HALVING, axis, mode="constant", cval=np.nan)
    return Level(heights[::2, ::2], (2 * level.cell[0], 2 * level.cell[1]), level)


def finest_levels(folder: Path) -> list[Level]:
    """The DEMs in `folder`, and their resamplings. `SOURCES.md`, above it, gives their cells on the ground."""
    levels, sources = [], (folder.parent / "SOURCES.md").read_text().splitlines()
    for path in sorted(folder.glob("*.tif")):
        source = next(line for line in sources if line.startswith(f"| {folder.name}/{path.name}"))
        across, down = map(float, re.findall(r"([\d.]+) x ([\d.]+) m", source)[0])
        with rasterio.open(path) as file:
            heights = file.read(1, masked=True).astype(float).filled(np.nan) * file.scales[0] + file.offsets[0]
        own, longer = Level(heights, (down, across), None), max(down, across)
        least = UNROUNDED if "whole metres (as" in source else 1.0
        levels.append(own if least == 1 else resampled(own, (least, least)))
        for length, ratio in RESAMPLINGS:
            side = length * least * longer
            levels.append(resampled(own, (side * ratio / down, side / across)))
    return levels


class Ground:
    """Every level that has a finer one, and the places on it where a crop has no void."""

    def __init__(self, folder: Path) -> None:
        self.levels: list[tuple[Level, npt.NDArray[np.intp]]] = []
        for level in finest_levels(folder):
            while True:
                level = halved(level)
                whole = ndimage.minimum_filter(np.isfinite(level.heights), SIDE, mode="constant")
                if not whole.any():
                    break
                self.levels.append((level, np.argwhere(whole) - SIDE // 2))
        # In proportion to the side, and not the area: small DEMs and coarse levels are landscapes of their own.
        weights = np.array([np.sqrt(len(corners)) + SIDE for _, corners in self.levels])
        self.chances = weights / weights.sum()

    def draw(self, random: np.random.Generator) -> tuple[Level, tuple[int, int]]:
        level, corners = self.levels[random.choice(len(self.levels), p=self.chances)]
        row, column = corners[random.integers(len(corners))]
        return level, (int(row), int(column))
