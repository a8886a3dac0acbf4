import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def dem():
    return ROOT / "assets/jacksboro.tif"


@pytest.fixture
def points():
    x, y = np.random.default_rng(1).uniform(0, 1000, (2, 300))
    return np.c_[x, y, 40 * np.sin(x / 130) * np.cos(y / 170)]


@pytest.fixture
def command():
    def run(*words):
        return subprocess.run([sys.executable, "-m", "orogen", *map(str, words)], capture_output=True, text=True, check=False)

    return run
