"""Pictures of terrain."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _orogen
from ._arguments import Arguments, is_path, raster


class Picture:
    """A rendered picture, which a notebook shows."""

    def __init__(self, drawn: _orogen.Picture) -> None:
        self._drawn = drawn
        self.pixels: NDArray[np.uint8] = drawn.pixels()
        """Rows from the top, of red, green and blue in sRGB."""

    @property
    def depth(self) -> NDArray[np.float32] | None:
        """The metres from the camera to what each pixel shows. A shaded relief has none."""
        depths = self._drawn.depth()
        return None if depths is None else depths.reshape(self.pixels.shape[:2])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a .png, a .jpg, or an .exr in linear light."""
        self._drawn.save(path)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.pixels, dtype=dtype)

    def _repr_png_(self) -> bytes:
        with Arguments() as arguments:
            self.save(path := arguments.file("picture.png"))
            return path.read_bytes()


def render(source: Any, /, *, transform: Any = None, output: Any = None, **flags: Any) -> Picture:
    """Draws a scene's or a raster's file, a Terrain, a DataArray or a 2-D array, as `orogen render` does.

    >>> import orogen
    >>> orogen.render(orogen.terrain(size=65, cell=30), size=(64, 36), sun=(250, 15)).pixels.shape
    (36, 64, 3)
    """
    with Arguments() as arguments:
        name, heights = (os.fsdecode(source), None) if is_path(source) else ("terrain", raster(source, transform))
        words = [*arguments.words("render", flags), "--output=unused.png", "--", name]
        picture = Picture(_orogen.Picture(words, heights))
    if output is not None:
        picture.save(output)
    return picture
