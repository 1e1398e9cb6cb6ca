import subprocess
import sys


def test_the_function_benchmark_is_not_hidden_by_the_package_of_its_name():
    code = (
        "from spectrum_arena.benchmark.driver import benchmark\n"
        "import spectrum_arena as sa, spectrum_arena.train as train\n"
        "assert sa.benchmark is train.benchmark is benchmark"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
