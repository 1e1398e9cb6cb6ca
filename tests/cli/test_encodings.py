"""Output redirected to a file, which Windows writes in the user's code page."""

import io
import json
import sys

import pytest

from spectrum_arena.cli import app, main
from spectrum_arena.papers import hotspot
from spectrum_arena.papers._exhibits import Claim, Exhibit

NAME = "café-я-网-ก"
SMALL = ["--episodes", 3, "--set", "max_cycles=20", "--set", f"name={NAME}"]
COMMANDS = [command.name or command.callback.__name__ for command in app.registered_commands]


@pytest.fixture(params=["cp1251", "cp936", "cp874", "ascii"])
def redirected(request, monkeypatch):
    def run(*arguments):
        streams = [io.TextIOWrapper(io.BytesIO(), request.param) for _ in range(2)]
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            main([str(argument) for argument in arguments])
        assert [stream.errors for stream in streams] == ["strict"] * 2
        for stream in streams:
            stream.flush()
        # Typer writes its help in UTF-8 to a stream that claims to be ASCII.
        read_as = request.param.replace("ascii", "utf-8")
        return stop.value.code, *(stream.buffer.getvalue().decode(read_as) for stream in streams)

    return run


def unescaped(text):
    return text.encode("ascii", "backslashreplace").decode("unicode_escape")


def test_every_help_prints(redirected):
    for words in ([], *([command] for command in COMMANDS)):
        status, out, _ = redirected(*words, "--help")
        assert status == 0 and "Usage" in out
    assert redirected("list")[0] == 0


def test_a_table_keeps_its_intervals_and_its_columns(redirected):
    status, out, _ = redirected("evaluate", "hotspot-small", *SMALL)
    assert status == 0 and NAME in unescaped(out)
    out = out.partition("scenario: ")[2]  # past the result that is shown before tuning
    rows = [line for line in out.splitlines() if line.startswith(("smdp ", "random "))][:2]
    assert all(" ± " in row or " +/- " in row for row in rows)
    header = next(line for line in out.splitlines() if line.startswith("policy "))
    assert [len(row) for row in rows] == [len(header)] * 2


def test_json_loses_nothing(redirected, cli):
    arguments = ["evaluate", "hotspot-small", *SMALL, "--json"]
    data = json.loads(redirected(*arguments)[1])
    assert data["scenario"] == NAME and data == json.loads(cli(*arguments)[1])


def test_an_error_keeps_the_name_of_its_file(redirected):
    status, _, err = redirected("solve", f"{NAME}.yaml")
    assert status == 2 and NAME in unescaped(err)


def test_a_claim_prints(redirected, monkeypatch, tmp_path):
    exhibit = Exhibit("Theorem", "", [Claim("falls as 1/K²", "2 ± 1 at V·W", True)])
    monkeypatch.setattr(hotspot, "STUDIES", [lambda quick: [exhibit]])
    status, out, _ = redirected("reproduce", "hotspot", "--out", tmp_path)
    assert status == 0 and "1/K^2" in out and ("2 ± 1" in out or "2 +/- 1" in out)
