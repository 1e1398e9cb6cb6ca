"""Names load on first use, from modules that are ordinary in every other way."""

import ast
import inspect
import pickle
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import cloudpickle
import pytest

import spectrum_arena as sa
from spectrum_arena import agents

PACKAGE = Path(sa.__file__).parent
PUBLIC_MODULES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if re.search("^__all__", path.read_text("utf-8"), re.M)
)
GUARDED_SCRIPT = """
import spectrum_arena as sa
from stable_baselines3.common.vec_env import SubprocVecEnv

if __name__ == "__main__":
    env = SubprocVecEnv([lambda: sa.gym_env("hotspot-small")] * 2)
    env.seed(5)
    assert (env.reset()[1] == sa.gym_env("hotspot-small").reset(seed=6)[0]).all()
    assert env.step([0, 0])[1].shape == (2,)
    env.close()
"""


def test_the_import_is_cheap_and_the_package_benchmark_never_hides_the_function():
    code = (
        "import sys, spectrum_arena as sa\n"
        "assert not {'numba', 'pydantic', 'scipy', 'torch'} & set(sys.modules)\n"
        "import spectrum_arena.benchmark.driver, spectrum_arena.train as train\n"
        "assert callable(sa.benchmark) and sa.benchmark is train.benchmark"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_a_public_module_can_be_sent_to_a_worker(name):
    try:
        module = import_module(name)
    except ImportError as error:
        pytest.skip(str(error))
    assert type(module) is ModuleType
    assert pickle.loads(cloudpickle.dumps(lambda: module))() is module


def test_a_script_can_send_a_lambda_that_names_the_package_to_subprocesses(tmp_path, sb3):
    script = tmp_path / "script.py"
    script.write_text(GUARDED_SCRIPT)
    subprocess.run([sys.executable, script], check=True)


@pytest.mark.parametrize("package", [sa, agents])
def test_a_type_checker_sees_the_names_that_load_on_first_use(package):
    tree = ast.parse(inspect.getsource(package))
    for_checkers = next(node for node in tree.body if isinstance(node, ast.If)).body
    seen = {alias.name: node.module for node in for_checkers for alias in node.names}
    assert seen == package._MODULE_OF
    assert set(package.__all__) <= set(dir(package))
    assert not hasattr(package, "misspelt")
