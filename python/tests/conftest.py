import json
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def beside_the_data(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def command():
    """Runs the `redq` command that the package installed."""

    def run(line, shape="json"):
        program = Path(sys.executable).with_name("redq")
        words = [program, *shlex.split(line), "--format", shape]
        text = subprocess.run(words, capture_output=True, text=True, check=True).stdout
        return json.loads(text) if shape == "json" else text

    return run
