"""The benchmark scores the function that it was given, as that is today."""

import importlib
import os
import sys
from functools import partial

import pytest

import spectrum_arena as sa
from spectrum_arena.benchmark import driver
from spectrum_arena.benchmark.plan import plan_jobs
from spectrum_arena.benchmark.suite import open_suite
from spectrum_arena.train import benchmark

ONE = {"scenarios": "dpass-paper", "quick": True}
SCORES = {"naive": 0, "expert": 1}
FORMS = {
    "alone": {"policy.py": "def make(scenario):\n    return CHOICE\n"},
    "helper": {
        "policy.py": "from choices import NAME\ndef make(scenario):\n    return NAME\n",
        "choices.py": "NAME = CHOICE\n",
    },
    "late helper": {
        "policy.py": "def make(scenario):\n    import parts.names\n    return parts.names.NAME\n",
        "parts/names.py": "NAME = CHOICE\n",
    },
    "helper on a path that it adds": {
        "policy.py": "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\n"
        "import choices\ndef make(scenario):\n    return choices.NAME\n",
        "lib/choices.py": "NAME = CHOICE\n",
    },
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    conclude = driver._conclude  # figures take most of the time
    monkeypatch.setattr(driver, "_conclude", lambda *given: conclude(*given[:-1], None))
    yield
    for name in ("policy", "choices", "parts", "parts.names"):
        sys.modules.pop(name, None)


def write(folder, files, choice):
    """Every version has one size and one date, by which Python's bytecode can't tell them apart."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text.replace("CHOICE", f"{choice!r:8}"))
        os.utime(folder / name, (1e9, 1e9))


def score(result, name):
    return next(row["score"] for row in result.rows if row["policy"] == name)


@pytest.mark.parametrize("form", FORMS)
def test_files_of_one_name_are_told_apart_and_read_again_at_each_call(form, tmp_path):
    entries = {name: f"{name}/policy.py:make" for name in ("v1", "v2")}
    for choices in (("naive", "expert"), ("expert", "naive")):
        for name, choice in zip(entries, choices, strict=True):
            write(tmp_path / name, FORMS[form], choice)
        result = benchmark(entries, **ONE)
        assert [score(result, name) for name in entries] == [SCORES[each] for each in choices]


def test_a_module_that_the_program_imported_keeps_its_state_until_it_is_edited(tmp_path):
    write(tmp_path / "v1", FORMS["helper"], "naive")
    write(tmp_path / "v2", FORMS["helper"], "naive")
    sys.path.insert(0, str(tmp_path / "v1"))
    choices = importlib.import_module("choices")
    choices.NAME = "expert"
    result = benchmark({"a": "v1/policy.py:make", "b": "v2/policy.py:make"}, **ONE)
    assert (score(result, "a"), score(result, "b")) == (1, 0)
    (tmp_path / "v1" / "choices.py").write_text("NAME = 'naive'  # edited\n")
    with pytest.warns(sa.InputWarning, match="read again"):
        assert score(benchmark({"a": "v1/policy.py:make"}, **ONE), "a") == 0
    assert sys.modules["choices"] is choices


def test_a_file_with_a_librarys_name_is_refused(tmp_path):
    (tmp_path / "json.py").write_text("def loads(scenario):\n    return 'naive'\n")
    with pytest.raises(sa.InputError, match="rename"):
        benchmark("json.py:loads", **ONE)


def test_nothing_is_kept_of_a_function_that_failed(tmp_path):
    loaded = ["naive"]

    def mine(scenario, seed):
        return loaded[seed]

    with pytest.raises(IndexError):
        benchmark(mine, tmp_path / "out", runs=2, **ONE)
    loaded[:] = ["expert", "expert"]
    assert score(benchmark(mine, tmp_path / "out", runs=2, **ONE), "mine") == 1


STOPS = """
def make(scenario, seed, choice=None):
    if seed and not os.path.exists('go on'):
        raise KeyboardInterrupt
    return choice or chosen()
"""


def in_a_notebook(choice):
    cells = {"os": os, "__name__": "notebook"}
    exec(f"def chosen():\n    return {choice!r}\n{STOPS}", cells)
    return cells["make"]


@pytest.mark.parametrize("form", ["notebook", "partial", "helper", "late helper"])
def test_a_function_that_changed_after_a_kill_starts_again(form, tmp_path):
    def entry(choice):
        if form == "notebook":
            return in_a_notebook(choice)
        if form == "partial":
            return partial(in_a_notebook(None), choice=choice)
        head = "import choices\ndef chosen():\n"
        if form == "late helper":
            head = "def chosen():\n    import choices\n"
        text = f"import os\n{head}    return choices.NAMES[0]\n{STOPS}"
        write(tmp_path, {"policy.py": text, "choices.py": "NAMES = [CHOICE]"}, choice)
        return "policy:make"

    with pytest.raises(KeyboardInterrupt):
        benchmark({"mine": entry("naive")}, "out", runs=2, **ONE)
    (tmp_path / "go on").touch()
    assert score(benchmark({"mine": entry("expert")}, "out", runs=2, **ONE), "mine") == 1


def test_pieces_of_the_training_networks_are_not_taken_for_the_test_networks():
    small = sa.load("mesh-admission-unseen", train_networks=2, test_networks=2, sessions=4)
    keys = []
    for pool in ("train", "test"):
        suite = open_suite(1, True, [sa.load(small, pool=pool)])
        keys.append(plan_jobs(suite, {"naive": "naive"}, None)[small.name]["naive"][0].key)
    assert keys[0] != keys[1]
