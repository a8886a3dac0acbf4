"""The commands, as functions."""

import json
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _orogen
from ._arguments import Arguments, Data
from ._lazy import lazy
from ._terrain import Terrain

LAYERS = ("mean", "std", "flow", "slope", "curvature", "wear")
SCORES = ("held_out", "rmse", "mae", "bias", "coverage")


def read(arguments: Arguments, inputs: tuple[Any, ...], transform: Any, flags: dict[str, Any]) -> list[Data]:
    """The inputs, of which the arrays take up `transform` or any `input_cell`."""
    if len(inputs) == 1 and isinstance(inputs[0], list | tuple) and not all(np.ndim(row) == 1 for row in inputs[0]):
        inputs = tuple(inputs[0])
    data = [arguments.data(each, transform, flags) for each in inputs]
    has_arrays = any(not isinstance(each, str) and len(each) == 3 for each in data)
    if transform is not None and not has_arrays:
        raise _orogen.Error("transform places a 2-D array, and no input is one\nhelp: drop it")
    cell = flags.get("input_cell")
    for k, each in enumerate(data):
        if not isinstance(each, str) and len(each) == 3 and each[1] is None and cell is not None:
            data[k] = (each[0], (-cell / 2, cell, 0, (len(each[0]) - 0.5) * cell, 0, -cell), each[2])
            if not any(isinstance(other, str) for other in data):
                flags.pop("input_cell", None)
    return data


def terrain(*inputs: Any, transform: Any = None, chunks: Any = None, **flags: Any) -> Terrain:
    """Makes terrain that passes through the inputs, as `orogen terrain` does. With none it is a free fractal.

    An input is a path, N x 3 points, a 2-D array of heights, a DataFrame, a DataArray, a Terrain, or anything with
    `__geo_interface__`. NaN or a mask marks a void. `transform` places a 2-D array, and `crs` names its system.

    `mean`, `std`, `flow`, `slope`, `curvature`, `wear`, `maps` and `residuals` are returned if they are True, and
    written if they are paths. With `chunks`, the heights are a Dask array, of which each chunk is made when needed.

    >>> import numpy, orogen
    >>> x, y = numpy.random.default_rng(0).uniform(0, 1000, (2, 200))
    >>> points = numpy.c_[x, y, 50 * numpy.sin(x / 200) + y / 10]
    >>> kriged = orogen.terrain(points, size=(65, 65), method="kriging", std=True)
    >>> kriged.heights.shape, kriged.std.dtype.name
    ((65, 65), 'float32')
    """
    keep = [name for name in (*LAYERS, "maps", "residuals") if flags.get(name) is True and flags.pop(name)]
    is_unused = not (keep or {"mean", "std", "output", "cross_validate"} & flags.keys())
    if is_unused and (flags.get("samples") or 1) != 1:
        keep += ["mean", "std"]
    with Arguments() as arguments:
        data = read(arguments, inputs, transform, flags)
        if chunks is None:
            made = _orogen.terrain(arguments.words("terrain", flags), data, ["heights", "report", *keep])
        elif keep:
            raise _orogen.Error(f"with chunks there are only heights, and no {keep[0]}\nhelp: drop one of the two")
        else:
            plan = arguments.file("plan")
            made = _orogen.terrain(arguments.words("terrain", flags | {"plan": plan}), data, ["report"])
            made |= lazy(plan, chunks)
    rows, shape = made["residuals"], made["shape"]
    columns = np.dtype([(name, float) for name in ("x", "y", "z", "residual", "sigma")] + [("rejected", bool)])
    return Terrain(
        made["heights"],
        tuple(made["transform"]),
        made["crs"],
        json.loads(made["report"]),
        **{name: made.get(name) for name in LAYERS},
        maps={name: each.reshape(shape if each.size == np.prod(shape) else (*shape, -1)) for name, each in made["maps"]},
        residuals=None if rows is None else np.rec.fromarrays(rows.reshape(-1, 6).T, dtype=columns),
        scores={method: dict(zip(SCORES, numbers, strict=True)) for method, numbers in made["scores"]},
        imports=made["imports"],
    )


def analyze(*inputs: Any, transform: Any = None, **flags: Any) -> dict[str, Any]:
    """Measures how rough the ground is. The inputs are as for `terrain`, and the keys those of `orogen analyze --json`.

    >>> import orogen
    >>> round(orogen.analyze(orogen.terrain(size=257, dimension=2.3))["dimension"], 1)
    2.3
    """
    with Arguments() as arguments:
        data = read(arguments, inputs, transform, flags)
        found: dict[str, Any] = json.loads(_orogen.analyze(arguments.words("analyze", flags), data))
    return found


def noise(program: str | os.PathLike[str] | None = None, /, **flags: Any) -> NDArray[np.float32]:
    """Solid noise, from a program's file, an `expression` or the flags of `orogen noise`.

    The axes are depth, rows, columns and channels, without a depth or a channel of which there is only one.

    >>> import orogen
    >>> orogen.noise(kind="sparse", size=(64, 32), wavelength=8).shape
    (32, 64)
    """
    with Arguments() as arguments:
        named = [] if program is None else ["--", os.fsdecode(program)]
        values = _orogen.noise([*arguments.words("noise", flags), "--output=unused.tif", *named])
    return values.squeeze(tuple(axis for axis in (0, 3) if values.shape[axis] == 1))
