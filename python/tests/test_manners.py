import doctest
import os
import re
import signal
import threading
import time
from pathlib import Path

import numpy as np
import orogen
import pytest
from orogen import _calls, _picture


def test_bad_input_raises_the_commands_message(command):
    Path("a.csv").write_text("x,y\n1,2\n")
    with pytest.raises(orogen.Error) as raised:
        orogen.terrain("a.csv")
    assert command("terrain", "a.csv", "-o", "a.tif").stderr == f"error: {raised.value}\n"


@pytest.mark.parametrize(
    ("data", "flags", "said"),
    [
        (np.zeros((3, 4, 5)), {}, "shape"),
        (np.zeros((9, 9), complex), {}, "complex"),
        (np.zeros((0, 9)), {}, "out of range"),
        (np.zeros((9, 9)), {"transform": (0, 0, 0, 0, 0, 0)}, "area"),
        (np.zeros((9, 9)), {"erosoin": 1}, "--erosion"),
        (np.zeros((9, 9)), {"erosion": 9}, "erosion"),
        (np.zeros((9, 9)), {"size": "wide"}, "--size"),
        (np.zeros((9, 3)), {"crs": "nowhere"}, "--crs"),
    ],
)
def test_bad_arguments_raise(data, flags, said):
    with pytest.raises(orogen.Error, match=said):
        orogen.terrain(data, **flags)


def test_warnings_are_pythons(points):
    points[7, 2] = 5000
    with pytest.warns(orogen.Warning, match="left out") as caught:
        assert orogen.terrain(points, size=33, residuals=True).residuals.rejected.nonzero()[0].tolist() == [7]
    assert caught[0].filename == __file__


def test_other_threads_run_and_ctrl_c_cancels(request):
    # A process that is started in the background ignores the signal.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    # The timer's thread can send its signal only if the GIL is free. The job would take hours.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        orogen.terrain(size=513, samples=1_000_000, backend="cpu")
    assert time.monotonic() - start > 0.4 and orogen.terrain(size=9).heights.shape == (9, 9)


@pytest.mark.parametrize("module", [orogen, _calls, _picture])
def test_the_docstrings_examples_hold(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


def test_the_guides_code_runs(dem):
    os.symlink(dem.parent, "assets")
    blocks = re.findall(r"```python\n(.*?)```", (dem.parents[1] / "docs/guides/python.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)  # noqa: S102
    assert len(blocks) > 3 and Path("fine.tif").exists() and names["corner"].shape == (300, 300)
