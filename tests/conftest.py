from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ltcds_host import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Slow files that are late in the alphabet. Left there, one would run on alone at the end.
EARLY = {f"test_{name}.py" for name in ("docs", "install", "parsers", "sensors", "swarm", "sweep")}


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in EARLY)


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, as the tests of real motes mostly wait."""
    return (yield) + 1


@pytest.fixture
def data():
    """The folder of other people's measurements, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture
def ltcds(capsys, tmp_path, monkeypatch):
    """Runs a command line in a fresh folder; returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = cli.run([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run
