import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

PIANOS = Path(__file__).resolve().parents[2] / "shared" / "pianos"


@pytest.fixture
def pianos():
    if not PIANOS.is_dir():
        pytest.skip("the real recordings are not in ../shared/pianos")
    return PIANOS


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's own settings and journals."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("XDG_STATE_HOME", str(home / "state"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "config"))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
