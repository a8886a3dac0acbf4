"""A terrain that has been made."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _orogen
from ._arguments import Arguments, raster
from ._picture import Picture, render

# The pixels along the longer side of what a notebook shows, and the most samples that are made for that.
SHOWN = 768
MOST_SHOWN = 8193 * 8193
WRITING = {"engine", "encoding", "z_range", "max_error", "max_triangles", "mesh_origin", "base"}


@dataclass(eq=False, repr=False)
class Terrain:
    """Heights on a grid, and whatever else was asked for. Arrays are float32, north row first, with NaN in voids."""

    heights: Any
    """A NumPy array, or with `chunks` a Dask array."""
    transform: tuple[float, ...]
    """GDAL's six numbers."""
    crs: str | None
    """The coordinate system as WKT, if it has one."""
    report: dict[str, Any]
    """What was done, with the keys of `--report`."""
    mean: NDArray[np.float32] | None = None
    std: NDArray[np.float32] | None = None
    """An ensemble's mean and standard deviation, or Kriging's estimate and its error."""
    flow: NDArray[np.float32] | None = None
    slope: NDArray[np.float32] | None = None
    curvature: NDArray[np.float32] | None = None
    wear: NDArray[np.float32] | None = None
    maps: dict[str, NDArray[np.uint8]] = field(default_factory=dict)
    """The material maps, by their files' names."""
    residuals: Any = None
    """A record array of x, y, z, residual, sigma and rejected."""
    scores: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each method that was cross-validated: held_out, rmse, mae, bias and coverage."""
    imports: list[str] = field(default_factory=list)
    """An engine's settings for each file that was written for it."""

    def save(self, path: str | os.PathLike[str], **flags: Any) -> str | None:
        """Writes the heights in any format of `orogen terrain -o`. With `engine`, returns its import settings."""
        if other := flags.keys() - WRITING:
            raise _orogen.Error(f"{min(other)} does not say how to write a file\nhelp: give it to orogen.terrain")
        with Arguments() as arguments:
            return _orogen.save(arguments.words("terrain", flags), path, raster(self))

    def to_xarray(self, layer: str = "heights") -> Any:
        """The heights or another layer as a DataArray, with the CRS and the transform that rioxarray reads."""
        import xarray

        if (values := getattr(self, layer, None)) is None:
            raise _orogen.Error(f"this terrain has no {layer}\nhelp: ask for it, as in std=True")
        west, dx, skew_x, north, skew_y, dy = self.transform
        record = {"GeoTransform": " ".join(map(repr, self.transform))} | ({"crs_wkt": self.crs} if self.crs else {})
        coords: dict[str, Any] = {"spatial_ref": ((), 0, record)}
        if skew_x == skew_y == 0:
            rows, columns = values.shape
            coords |= {"y": north + dy * (np.arange(rows) + 0.5), "x": west + dx * (np.arange(columns) + 0.5)}
        array = xarray.DataArray(values, coords, ("y", "x"), layer)
        array.encoding["grid_mapping"] = "spatial_ref"
        return array

    def render(self, **flags: Any) -> Picture:
        """Draws it, with the flags of `orogen render`. Its flow and its wear paint it, if it has them."""
        masks = {name: mask for name in ("flow", "wear") if (mask := getattr(self, name)) is not None}
        return render(self, **({name: replace(self, heights=mask) for name, mask in masks.items()} | flags))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.heights, dtype=dtype) if copy else np.asarray(self.heights, dtype=dtype)

    def __repr__(self) -> str:
        rows, columns = self.heights.shape
        return f"<orogen.Terrain of {columns} x {rows} samples>"

    def _repr_png_(self) -> bytes | None:
        if self.heights.size > MOST_SHOWN:
            return None
        size = [max(1, round(SHOWN * side / max(self.heights.shape))) for side in self.heights.shape[::-1]]
        return self.render(relief=True, size=size)._repr_png_()
