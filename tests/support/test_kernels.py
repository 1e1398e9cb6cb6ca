import shutil
import subprocess
import sys
from pathlib import Path

import spectrum_arena as sa


def test_a_cached_kernel_notices_a_change_in_one_that_it_calls(tmp_path):
    package = tmp_path / "spectrum_arena"
    shutil.copytree(Path(sa.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    kernel = "from spectrum_arena._support.kernels import kernel\n@kernel\ndef {}():\n return {}\n"
    (package / "envs" / "outer.py").write_text(
        "from .inner import inner\n" + kernel.format("outer", "inner()")
    )

    def run(value):
        (package / "envs" / "inner.py").write_text(kernel.format("inner", value))
        code = "from spectrum_arena.envs.outer import outer; print(outer())"
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        return int(done.stdout), "Compiling" in done.stderr

    assert [run(1), run(1), run(22)] == [(1, True), (1, False), (22, True)]
