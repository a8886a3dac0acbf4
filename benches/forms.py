"""The shape measure: how far terrain is from real ground, in statistics of form that ignore its size.

It is for measuring only. The network is not trained on it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from measure import Field
from scipy import ndimage  # type: ignore[import-untyped]

BLURS, PATCH, MARGIN = (0.7, 1.5, 3.0), 40, 8


@dataclass(frozen=True)
class Scale:
    """Ground at one blur: its Laplacian, its curvature down the slope, and the sizes of its shear and its slope."""

    laplacian: Field
    profile: Field
    shear: Field
    slope: Field

    @staticmethod
    def of(z: Field, blur: float) -> "Scale":
        down, across, mixed = (ndimage.gaussian_filter(z, blur, order) for order in ((1, 0), (0, 1), (1, 1)))
        yy, xx = (ndimage.convolve1d(ndimage.gaussian_filter(z, blur), [1, -2, 1], axis) for axis in (0, 1))
        slope = np.hypot(across, down) + 1e-9
        profile = (xx * across * across + 2 * mixed * across * down + yy * down * down) / (slope * slope)
        return Scale(xx + yy, profile, np.hypot(xx - yy, 2 * mixed), slope)

    def patch(self, top: int, left: int) -> "Scale":
        maps = self.laplacian, self.profile, self.shear, self.slope
        return Scale(*(own[top : top + PATCH, left : left + PATCH].ravel() for own in maps))


def correlation(a: Field, b: Field) -> float:
    return float(np.corrcoef(a, b)[0, 1])


def traits(scales: list[Scale]) -> Iterator[float]:
    """Of one patch: tails, skew, alignment with the slope, and how the scales go together."""
    sizes = [np.abs(scale.laplacian) for scale in scales]
    for number, (scale, size) in enumerate(zip(scales, sizes)):
        typical, across = size.mean() + 1e-12, scale.laplacian - scale.profile
        yield from (np.log(scale.laplacian.std() / typical), np.median(scale.laplacian) / typical)
        yield np.log(scale.slope.std() / scale.slope.mean())
        yield np.log(np.abs(scale.profile).mean() / np.abs(across).mean())
        yield from (correlation(size, scale.slope), correlation(size, scale.shear))
        if number > 0:
            yield from (correlation(sizes[number - 1], size), np.log(sizes[number - 1].mean() / size.mean()))


def table(pieces: list[Field]) -> Field:
    """A row of traits for each patch of each piece."""
    rows = []
    for z in pieces:
        scales, starts = [Scale.of(z, blur) for blur in BLURS], range(MARGIN, len(z) - PATCH - MARGIN + 1, PATCH)
        with np.errstate(all="ignore"):
            rows += [list(traits([scale.patch(top, left) for scale in scales])) for top in starts for left in starts]
    return np.asarray(np.nan_to_num(rows))


def shape(real: list[Field], made: list[Field]) -> float:
    """The root mean square of the traits' mean differences, each over its spread among the real patches."""
    truth, ours = table(real), table(made)
    return float(np.sqrt(np.mean(((ours.mean(0) - truth.mean(0)) / truth.std(0)) ** 2)))
