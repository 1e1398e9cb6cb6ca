"""A recipe is looked up, and an override changes only what it names."""

from dataclasses import replace

import pytest

import spectrum_arena as sa
from spectrum_arena._support.errors import InputWarning
from spectrum_arena.catalogue import Recipe
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.train.recipes import recipe_for


@pytest.mark.parametrize(("name", "track"), sa.tasks(2))
def test_an_override_changes_only_what_it_names(name, track):
    def recipe(steps=None, **chosen):
        return recipe_for(scenario, None, steps, chosen, track=track)

    scenario = sa.load(name)
    default = recipe()
    assert "group_size" in default.settings
    assert recipe(default.steps, **default.settings) == default
    for key, value in default.settings.items():
        assert recipe(**{key: value}) == default
    assert recipe(1000) == replace(default, steps=1000)
    for change in ({"slots": 200}, {"net_arch": [8]}, {"policy_kwargs": {"ortho_init": False}}):
        assert recipe(**change) == replace(default, settings=default.settings | change)


def test_a_recipe_is_chosen_by_its_name_or_by_the_algorithm():
    scenario = sa.load("providers-duopoly")
    short = recipe_for(scenario, None, None, {"recipe": "short"})
    assert (short.steps, short.settings["slots"]) == (5_000_000, 512)
    assert "group_size" not in short.settings
    assert recipe_for(scenario, "a2c", None, None).settings["gamma"] == short.settings["gamma"]
    with pytest.raises(sa.InputError, match="did you mean 'short'"):
        recipe_for(scenario, None, None, {"recipe": "shrot"})


@pytest.mark.parametrize(
    ("name", "chosen", "lost"),
    [
        ("sps-paper", {"use_sde": True}, {"menu"}),
        ("sps-paper", {"policy_kwargs": {"log_std_init": -1}}, {"menu"}),
        ("dpass-purchase", {"network": "set"}, {"standardise"}),
        ("market-small", {"net_arch": {"pi": [8], "vf": [8]}}, {"network"}),
    ],
)
def test_what_a_choice_rules_out_is_left_out_with_a_warning(name, chosen, lost):
    default = recipe_for(sa.load(name), None, None, None).settings
    with pytest.warns(InputWarning, match="left out"):
        settings = recipe_for(sa.load(name), None, None, chosen).settings
    assert settings == {key: default[key] for key in default.keys() - lost} | chosen


def test_limits_are_kept_by_a2c_and_dqn_says_that_it_cannot():
    scenario = sa.load("hotspot-qos")
    assert recipe_for(scenario, "a2c", None, None).settings["keep_limits"]
    with pytest.warns(InputWarning, match="limits"):
        recipe_for(scenario, "dqn", None, None)


def test_a_users_model_keeps_its_fallback_and_its_tracks(monkeypatch):
    def gamma(algorithm=None, steps=None, track=None, **chosen):
        return recipe_for(scenario, algorithm, steps, chosen, track=track).settings["gamma"]

    own = Recipe(
        settings={"gamma": 0.1, "slots": 64, "group_size": 8},
        fallback=Recipe(settings={"gamma": 0.2}),
        least_steps=100,
        tracks={"compete": Recipe(settings={"gamma": 0.3})},
    )
    scenario = sa.load("hotspot-small")
    model = replace(model_of(scenario), recipe=lambda scenario: own)
    monkeypatch.setattr("spectrum_arena.train.resolved.model_of", lambda scenario: model)
    assert gamma() == gamma(steps=100) == gamma(slots=64) == 0.1
    assert gamma("a2c") == gamma(steps=99) == gamma(slots=2) == 0.2
    assert gamma(track="compete") == 0.3


def test_the_command_prints_the_recipe_that_it_uses(cli, tmp_path, sb3):
    small = ("--set", "max_cycles=5", "--hyper", "slots=4", "--hyper", "n_steps=4", "--steps", 16)
    status, _, said = cli("train", "hotspot-small", "--recipe", "short", "--out", tmp_path, *small)
    assert status == 0
    assert "Recipe short for hotspot-small: maskable-ppo, 16 steps" in said
    assert "  gamma: 0.98\n" in said and "  slots: 4\n" in said
