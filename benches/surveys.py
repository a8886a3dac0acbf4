"""Untidy surveys of known ground: rows of column, row and height, as the five kinds that people have."""

from collections.abc import Callable

import numpy as np
from measure import Field
from numpy.random import Generator
from scipy import ndimage  # type: ignore[import-untyped]


def shots(truth: Field, places: Field) -> Field:
    """The ground at those of `places` that lie on it."""
    places = places[((places >= 0) & (places <= len(truth) - 1)).all(1)]
    return np.column_stack([places, ndimage.map_coordinates(truth, places.T[::-1], order=1)])


def scatter(truth: Field, random: Generator, share: float) -> Field:
    return random.random((int(share * truth.size), 2)) * (len(truth) - 1)


def noise(truth: Field, random: Generator) -> float:
    """An instrument's standard error: 0.2% to 1% of the relief."""
    return float(np.ptp(truth) * random.uniform(0.002, 0.01))


def tracks(truth: Field, random: Generator) -> Field:
    """Wandering lines 10 to 24 cells apart and a few across them, with noise and a bias each."""
    side, sigma, step, apart = len(truth), noise(truth, random), random.uniform(0.4, 1.2), random.uniform(10, 24)
    heading, bias = random.uniform(0, np.pi), sigma * random.uniform(1, 2.5)
    lines = [(heading, offset) for offset in np.arange(-0.7 * side, 0.7 * side, apart)]
    lines += [(heading + random.uniform(0.8, 2.3), random.uniform(-0.4, 0.4) * side) for _ in range(3)]
    found = []
    for angle, offset in lines:
        along = np.arange(-0.72 * side, 0.72 * side, step)
        across = offset + 0.15 * apart * np.sin(along / random.uniform(10, 30) + random.uniform(0, 7))
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        track = shots(truth, np.column_stack([along, across]) @ turn + side / 2)
        track[:, 2] += random.normal(0, bias) + random.normal(0, sigma, len(track))
        found.append(track)
    return np.concatenate(found)


def clusters(truth: Field, random: Generator) -> Field:
    """Forty tight groups of shots over a thin scatter, with a little noise."""
    centres = random.random((40, 1, 2)) * len(truth)
    groups = (centres + random.normal(0, random.uniform(2, 5), (40, 40, 2))).reshape(-1, 2)
    points = shots(truth, np.concatenate([groups, scatter(truth, random, 0.004)]))
    points[:, 2] += random.normal(0, noise(truth, random) / 2, len(points))
    return points


def repeats(truth: Field, random: Generator) -> Field:
    """A scatter of 1.5%, of which up to a third are shot again within half a cell, and disagree."""
    first = scatter(truth, random, 0.015)
    again = first[: int(len(first) * random.uniform(0.03, 0.33))]
    second = shots(truth, again + random.normal(0, random.uniform(0.03, 0.3), again.shape))
    second[:, 2] += random.normal(0, 2 * noise(truth, random), len(second))
    return np.concatenate([shots(truth, first), second])


def blunders(truth: Field, random: Generator) -> Field:
    """A scatter of 3%, of which 0.5% are off by 0.15 to 1 times the relief."""
    points = shots(truth, scatter(truth, random, 0.03))
    bad = random.choice(len(points), len(points) // 200, replace=False)
    points[bad, 2] += np.ptp(truth) * random.uniform(0.15, 1, len(bad)) * random.choice([-1, 1], len(bad))
    return points


def tops(truth: Field, random: Generator) -> Field:
    """A surveyor's shots: 1% of the cells, mostly where the slope breaks, over a thin scatter."""
    weights = np.abs(ndimage.gaussian_laplace(truth, 1.0, mode="nearest")).ravel() ** 3 + 1e-30
    chosen = random.choice(truth.size, truth.size // 100, replace=False, p=weights / weights.sum())
    places = np.column_stack(np.divmod(chosen, len(truth))[::-1]) + random.uniform(-0.5, 0.5, (len(chosen), 2))
    return shots(truth, np.concatenate([places, scatter(truth, random, 0.003)]))


KINDS: dict[str, Callable[[Field, Generator], Field]] = {
    kind.__name__: kind for kind in (tracks, clusters, repeats, blunders, tops)
}
