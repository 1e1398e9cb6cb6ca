"""What a newcomer tries first."""

import json

import pytest

import spectrum_arena as sa
from spectrum_arena.cli.output import print_findings


@pytest.mark.parametrize("name", sa.scenarios())
def test_a_description_explains_every_value_and_setting(cli, name):
    found = json.loads(cli("describe", name, "--json")[1])
    env = sa.parallel_env(name)
    places = [range(field["start"], field["stop"]) for field in found["observation_fields"]]
    size = env.observation_space(env.possible_agents[0]).shape[0]
    assert [place for each in places for place in each] == [*range(size)]
    assert found["agents"] == env.possible_agents and found["reward"] and found["expert_label"]
    assert {row["key"] for row in found["settings"]} >= set(type(sa.load(name)).model_fields)
    assert [row["key"] for row in found["settings"] if not row["meaning"]] == []


def test_a_description_follows_changed_settings(cli):
    printed = cli("describe", "market-small", "--set", "channels=3")[1]
    assert "[3:6] rate_deviation" in printed and "channels = 3 (default 48)" in printed


def test_list_names_each_scenario_once_with_its_agents_and_spaces(cli):
    printed = cli("list")[1]
    assert printed.count("market-small") == 1
    assert "16 agents; observation Box(25); action Box(8)" in printed


def test_the_version_and_whole_summaries(cli):
    assert cli("--version")[:2] == (0, f"spectrum-arena {sa.__version__}\n")
    assert "..." not in cli("--help")[1].partition("Commands:")[2]


def test_an_id_serves_as_a_name():
    assert sa.load("market-small-v0") == sa.load("market-small")
    assert len(sa.parallel_env("market-small-v0").possible_agents) == 16
    with pytest.raises(sa.InputError):
        sa.load("market-small-v1")


def test_the_package_says_where_training_is(monkeypatch):
    monkeypatch.delitem(vars(sa), "train", raising=False)
    with pytest.raises(AttributeError, match=r"from spectrum_arena\.train import train"):
        _ = sa.train


def test_each_part_of_a_wide_table_keeps_the_settings(capsys):
    figures = {f"a_long_figure_{index}": 1.5 for index in range(12)}
    print_findings({"tasks": [{"scenario": "s", "settings": "users=7", **figures}]})
    printed = capsys.readouterr().out
    assert printed.count("users=7") == printed.count("scenario") > 1
