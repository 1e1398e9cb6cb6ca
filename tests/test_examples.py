import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]


def printed_numbers(name, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    return [float(each) for each in re.findall(r"-?\d+\.\d+", capsys.readouterr().out)]


def test_sb3_quickstart_learns_and_is_the_readmes_snippet(capsys, sb3):
    assert printed_numbers("sb3_quickstart", capsys)[0] > -0.7  # the naive baseline has -1
    code = (ROOT / "examples" / "sb3_quickstart.py").read_text().split('"""')[-1].strip()
    assert code in (ROOT / "README.md").read_text()


def test_pettingzoo_loop(capsys):
    chance, experts = printed_numbers("pettingzoo_loop", capsys)
    assert experts > chance


def test_own_policy(capsys):
    numbers = printed_numbers("own_policy", capsys)
    assert numbers[3] > numbers[7] == 1


def test_the_set_policy_learns_and_carries_over(capsys, sb3):
    assert min(printed_numbers("set_policy", capsys)) > 0.7


def test_the_group_baseline_learns(capsys, sb3):
    naive = 0.297
    assert printed_numbers("group_baseline", capsys)[-1] < naive / 3
