import os

# Test processes share the cores, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "SPECTRUM_ARENA_THREADS"):
    os.environ.setdefault(variable, "1")

# Here, since Ray reads them when it is first imported, which other libraries do too.
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"  # what would start Ray raises instead
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # on any system, its address is loopback

import pytest  # noqa: E402

from spectrum_arena.cli import main  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def cache_apart_from_the_users(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ.setdefault("SPECTRUM_ARENA_CACHE", str(shared / "cache"))


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and give (status, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3")
