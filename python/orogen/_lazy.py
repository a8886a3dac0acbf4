"""A terrain as a Dask array. Its plan travels in the graph, so workers need share no folder."""

import tempfile
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _orogen

# The plan that this process read last, by its settings, which hold a hash of the rest.
_opened: dict[bytes, _orogen.Windows] = {}
_opening = threading.Lock()


class Plan:
    """The files of a plan."""

    def __init__(self, folder: Path) -> None:
        self.files = {name: (folder / name).read_bytes() for name in ("plan.json", "terrain.bin")}

    def windows(self) -> _orogen.Windows:
        with _opening:
            if self.files["plan.json"] not in _opened:
                _opened.clear()
                with tempfile.TemporaryDirectory(prefix="orogen-") as folder:
                    for name, content in self.files.items():
                        Path(folder, name).write_bytes(content)
                    _opened[self.files["plan.json"]] = _orogen.Windows(folder)
            return _opened[self.files["plan.json"]]


def window(plan: Plan, block_info: Any = None) -> NDArray[np.float32]:
    (top, bottom), (left, right) = block_info[None]["array-location"]
    return plan.windows().window((left, top), (right - left, bottom - top))


def lazy(folder: Path, chunks: Any) -> dict[str, Any]:
    """The place of the plan in `folder`, and its heights."""
    try:
        dask: Any = __import__("dask.array")
    except ImportError:
        raise _orogen.Error("chunks needs Dask\nhelp: pip install 'orogen[dask]'") from None
    plan = Plan(folder)
    place, token = plan.windows().place(), dask.base.tokenize(plan.files["plan.json"])
    chunks = dask.array.core.normalize_chunks(chunks, place["shape"], dtype=np.float32)
    shared, meta = dask.delayed(plan, name=f"plan-{token}", traverse=False), np.empty((0, 0), np.float32)
    return place | {"heights": dask.array.map_blocks(window, shared, chunks=chunks, dtype=np.float32, meta=meta)}
