"""Batches of coarse crops: real ones, and the network's own, so that it learns to mend what it got wrong above."""

from dataclasses import dataclass

import numpy as np
import torch
from ground import SIDE, Ground, Heights, Level
from scipy import ndimage  # type: ignore[import-untyped]
from torch import Tensor

# The crops of a batch that start from real ground, and those that go on from the network's own.
FRESH, INHERITED = 3, 5
# The network's latest crops that are kept to go on from.
POOL = 96
# The share of the fresh crops whose finest forms give way to Gaussian noise, as those of a fractal base have.
GAUSSIAN = 0.35


@dataclass(frozen=True)
class Crop:
    """`heights` stand for those of `level` from `corner` on. `trust` is how closely the finer level must keep them."""

    level: Level
    corner: tuple[int, int]
    heights: Heights
    trust: float


def gaussianised(heights: Heights, random: np.random.Generator) -> Heights:
    """`heights`, with some of their finest forms replaced by noise of about their size."""
    wide = np.pad(heights, 4, "reflect", reflect_type="odd")
    blur, share = random.uniform(0.6, 1.3), random.uniform(0.3, 1)
    fine = (wide - ndimage.gaussian_filter(wide, blur))[4:-4, 4:-4]
    noise = ndimage.gaussian_filter(random.standard_normal(heights.shape), 0.9 * blur)
    noise -= ndimage.gaussian_filter(noise, blur)
    noise *= np.sqrt(ndimage.gaussian_filter(fine * fine, 4)) / noise.std() * random.uniform(0.6, 1)
    changed: Heights = heights + (np.sqrt(1 - share * share) - 1) * fine + share * noise
    return changed


def turned(heights: Heights, turn: int) -> Heights:
    """One of the eight symmetries of the square."""
    heights = heights[:: -1 if turn & 1 else 1, :: -1 if turn & 2 else 1]
    return heights.T if turn & 4 else heights


def unturned(heights: Heights, turn: int) -> Heights:
    return turned(heights.T if turn & 4 else heights, turn & 3)


class Batches:
    def __init__(self, ground: Ground, random: np.random.Generator) -> None:
        self.ground, self.random = ground, random
        self.pool: list[Crop] = []
        self.crops: list[Crop] = []
        self.turns: list[int] = []

    def fresh(self) -> Crop:
        level, corner = self.ground.draw(self.random)
        if self.random.random() < GAUSSIAN:
            return Crop(level, corner, gaussianised(level.crop(corner, SIDE), self.random), 0.15)
        return Crop(level, corner, level.crop(corner, SIDE), 1.0)

    def inherited(self) -> Crop:
        if not self.pool:
            return self.fresh()
        crop = self.pool[self.random.integers(len(self.pool))]
        row, column = (int(n) for n in self.random.integers(4, SIDE - 4, 2))
        corner = (crop.corner[0] + row, crop.corner[1] + column)
        return Crop(crop.level, corner, crop.heights[row : row + SIDE, column : column + SIDE], crop.trust)

    def draw(self) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        """The crops, the real ones in their places, the real finer level, their cells and their trusts."""
        self.crops = [self.fresh() for _ in range(FRESH)] + [self.inherited() for _ in range(INHERITED)]
        self.turns = [int(turn) for turn in self.random.integers(8, size=len(self.crops))]
        rows = []
        for crop, turn in zip(self.crops, self.turns):
            level, (row, column) = crop.level, crop.corner
            assert level.finer is not None
            fields = crop.heights, level.crop(crop.corner, SIDE), level.finer.crop((2 * row, 2 * column), 2 * SIDE - 1)
            scaled = [(turned(field, turn)[None] - crop.heights.mean()) / side(level) for field in fields]
            rows.append([*scaled, level.cell[:: -1 if turn & 4 else 1], crop.trust])
        given, real, finer, cells, trusts = (torch.from_numpy(np.array(own, np.float32)) for own in zip(*rows))
        return given, real, finer, cells, trusts

    def keep(self, made: Tensor) -> None:
        """Takes what the network `made` of the last batch, where the real ground has a finer level still."""
        for crop, turn, heights in zip(self.crops, self.turns, made.double().numpy()):
            finer = crop.level.finer
            if finer is not None and finer.finer is not None:
                heights = unturned(heights[0], turn) * side(crop.level) + crop.heights.mean()
                self.pool.append(Crop(finer, (2 * crop.corner[0], 2 * crop.corner[1]), heights, 0.5))
        del self.pool[:-POOL]


def side(level: Level) -> float:
    return float(np.sqrt(level.cell[0] * level.cell[1]))
