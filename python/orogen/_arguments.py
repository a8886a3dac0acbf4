"""Python's data and keywords, as the native part takes them."""

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _orogen
from ._orogen import Error

Heights: TypeAlias = tuple[NDArray[np.float32], Sequence[float] | None, str | None]
Data: TypeAlias = str | tuple[NDArray[np.float64], str | None] | Heights

# The flags that take a raster or features, and those whose numbers are joined by an x.
RASTERS = {"like", "guide", "dimension", "roughness", "tension", "flow", "wear"}
SIZES = {"size", "input_size"}


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def crs_text(crs: Any) -> str | None:
    """A pyproj or rasterio CRS, an EPSG code or text, as text."""
    if isinstance(crs, int | np.integer):
        return f"EPSG:{crs}"
    return None if crs is None else str(crs.to_wkt() if hasattr(crs, "to_wkt") else crs)


def real(data: Any, kind: type[np.floating[Any]]) -> NDArray[Any]:
    """`data` as rows of floats, with NaN under any mask."""
    try:
        array = np.ma.asanyarray(data)
    except ValueError as error:
        raise Error(f"the data are no array: {error}") from None
    if array.dtype.kind not in "iuf" or array.ndim != 2:
        raise Error(
            f"the data are an array of {array.dtype} with the shape {array.shape}\n"
            "help: give a path, N x 3 real numbers for points, or a 2-D array of heights"
        )
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(np.ma.filled(array.astype(kind, copy=False), np.nan))


def labelled(array: Any) -> Heights:
    """An xarray DataArray, placed by its coordinates and by rioxarray's record of its CRS."""
    array = array.squeeze([name for name in array.dims if array.sizes[name] == 1][: array.ndim - 2])
    if array.ndim != 2:
        raise Error(f"the DataArray has the dimensions {array.dims}\nhelp: select one layer of heights")
    if str(array.dims[0]).lower() in ("x", "lon", "longitude", "easting"):
        array = array.T
    heights = real(array.values, np.float32)
    if "_FillValue" in array.attrs:
        heights = np.where(array.values == array.attrs["_FillValue"], np.float32("nan"), heights)
    heights = heights * np.float32(array.attrs.get("scale_factor", 1)) + np.float32(array.attrs.get("add_offset", 0))
    mapping = array.encoding.get("grid_mapping", array.attrs.get("grid_mapping", "spatial_ref"))
    record = array.coords[mapping].attrs if mapping in array.coords else {}
    crs = record.get("crs_wkt", record.get("spatial_ref"))
    if crs is None and str(array.dims[1]).lower() in ("lon", "longitude"):
        crs = "EPSG:4326"
    stored = [float(word) for word in record.get("GeoTransform", "").split()] or None
    if not all(name in array.coords and array.sizes[name] > 1 for name in array.dims):
        return heights, stored, crs
    y, x = (np.asarray(array.coords[name], dtype=np.float64) for name in array.dims)
    dx, dy = ((axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y))
    if not all(np.allclose(np.diff(axis), step, rtol=0.05) for axis, step in ((x, dx), (y, dy))):
        raise Error("the DataArray's coordinates are not evenly spaced\nhelp: give its cells as N x 3 points")
    transform = [x[0] - dx / 2, dx, 0.0, y[0] - dy / 2, 0.0, dy]
    # The stored numbers have the file's own bits, but a selection leaves them stale.
    is_fresh = stored is not None and np.allclose(stored, transform, rtol=0, atol=1e-7 * abs(dx))
    return heights, stored if is_fresh else transform, crs


def raster(data: Any, transform: Any = None) -> Heights:
    """A Terrain, a DataArray, or an array that `transform` may place."""
    if hasattr(data, "heights"):
        return real(np.asarray(data.heights), np.float32), data.transform, data.crs
    if hasattr(data, "dims"):
        return labelled(data)
    numbers = transform.to_gdal() if hasattr(transform, "to_gdal") else transform
    if numbers is not None and np.shape(numbers) != (6,):
        raise Error("a transform has six numbers\nhelp: give GDAL's, or an Affine")
    return real(data, np.float32), None if numbers is None else [float(number) for number in numbers], None


class Arguments(ExitStack):
    """The arguments of one call. What the library reads only from files is written to a folder that ends with this."""

    def file(self, name: str) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="orogen-")), name)

    def features(self, data: Any, name: str) -> str:
        """The path of a table or of features, which are read as the command reads them."""
        if not hasattr(data, "__geo_interface__") and not isinstance(data, Mapping):
            path = self.file(f"{name}.csv")
            data.to_csv(path, index=False)
            return str(path)
        shapes = dict(getattr(data, "__geo_interface__", data))
        if (crs := getattr(data, "crs", None)) is not None:
            code = crs.to_epsg() if hasattr(crs, "to_epsg") else None
            shapes["crs"] = {"type": "name", "properties": {"name": crs_text(code or crs)}}
        path = self.file(f"{name}.geojson")
        text = json.dumps(shapes, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
        path.write_text(json.dumps(json.loads(text, parse_constant=lambda _: None)))
        return str(path)

    def data(self, data: Any, transform: Any, flags: Mapping[str, Any]) -> Data:
        if is_path(data):
            return os.fsdecode(data)
        if hasattr(data, "heights") or hasattr(data, "dims"):
            return raster(data)
        if hasattr(data, "__geo_interface__") or isinstance(data, Mapping):
            return self.features(data, "features")
        if hasattr(data, "to_csv"):
            if list(data.columns) not in (["x", "y", "z"], ["x", "y", "z", "sigma"]) or "columns" in flags:
                return self.features(data, "table")
            return real(data.to_numpy(na_value=np.nan).astype(np.float64), np.float64), None
        array = data if isinstance(data, np.ndarray) else real(data, np.float64)
        is_points = transform is None and array.shape[1:] == (3,)
        return (real(array, np.float64), None) if is_points else raster(array, transform)

    def text(self, name: str, value: Any) -> str:
        """One flag's value."""
        if is_path(value):
            return os.fsdecode(value)
        if name in ("crs", "to_crs"):
            return str(crs_text(value))
        if hasattr(value, "__geo_interface__") or hasattr(value, "to_csv") or isinstance(value, Mapping):
            return self.features(value, name)
        if name in RASTERS and (hasattr(value, "heights") or np.ndim(value) >= 2):
            path = self.file(f"{name}.tif")
            _orogen.save(["terrain"], path, raster(value))
            return str(path)
        return ("x" if name in SIZES else ",").join(map(str, value)) if np.ndim(value) == 1 else str(value)

    def words(self, command: str, flags: Mapping[str, Any]) -> list[str]:
        words = [command]
        for name, value in flags.items():
            flag = "--" + name.replace("_", "-")
            if isinstance(value, bool | np.bool_):
                words += [flag] * int(value)
            elif value is not None:
                values = value if name == "output" and not is_path(value) else [value]
                words += [f"{flag}={self.text(name, each)}" for each in values]
        return words
