"""Detailed terrain that passes through elevation data, and pictures of it.

Keywords are the flags of the `orogen` command, with `_` for `-`. Bad input raises `Error`, with the command's message.

>>> import orogen
>>> orogen.terrain([[0, 0, 12], [900, 40, 55], [420, 800, 31], [500, 300, 78]], size=(65, 33)).heights.shape
(33, 65)
"""

from ._calls import analyze, noise, terrain
from ._orogen import Error, Warning
from ._picture import Picture, render
from ._terrain import Terrain

__all__ = ["Error", "Picture", "Terrain", "Warning", "analyze", "noise", "render", "terrain"]
