"""The `simple` baseline: shipped with a scenario, or else searched for once and cached."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spectrum_arena._support.cache import Arrays, cached, digest, file_digests
from spectrum_arena._support.fingerprints import fingerprint
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.rule_search import Arena, best_rule
from spectrum_arena.baselines.rules import Rule, RulePolicy, constant_rule
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.answers import ALL_SEATS, Answers
from spectrum_arena.catalogue.marks import read_marks
from spectrum_arena.catalogue.model import interface_of, model_of, tuned_recipe
from spectrum_arena.catalogue.tracks import CONTROL, COOPERATE
from spectrum_arena.envs import Predictor, Scenario, seeds

SIMPLE = "simple"
_found: dict[str, Any] = {}  # in this process, for when the cache can't be written


def candidates_for(scenario: Scenario, track: str = CONTROL) -> list[Rule]:
    model, constant = model_of(scenario), constant_rule(interface_of(scenario))
    if track == CONTROL or model.joint_rules is None:
        return [constant, *model.rules(scenario)]
    return [constant, *model.joint_rules(scenario, track)]


def simple_policy(
    scenario: Scenario, experts: Callable[[], Sequence[Predictor]], track: str = CONTROL
) -> RulePolicy:
    """`experts` gives the policies of the other seats, should a search need them."""
    found = shipped_rule(scenario, track)
    if found is None:
        if (key := _cache_key(scenario, track)) not in _found:
            _found[key] = cached(SIMPLE, key, lambda: search(scenario, experts, track))
        found = _found[key]
    rule = candidates_for(scenario, track)[int(found["rule"])]
    return RulePolicy(interface_of(scenario), rule, np.array(found["numbers"], float))


def is_tuned(scenario: Scenario, track: str = CONTROL) -> bool:
    """Whether the rule ships, or was asked for in this process."""
    shipped = shipped_rule(scenario, track) is not None
    return shipped or bool(_found and _cache_key(scenario, track) in _found)


def mark_of(track: str) -> str:
    return SIMPLE if track == CONTROL else f"{SIMPLE} to {track}"


def shipped_rule(scenario: Scenario, track: str = CONTROL) -> dict[str, Any] | None:
    found = read_marks(scenario.name).get(mark_of(track))
    return found if found and found["key"] == search_key(scenario, track) else None


def arena_for(scenario: Scenario, experts: Callable[[], Sequence[Predictor]], track: str) -> Arena:
    training = scenario.for_training()
    answers = Answers(training)
    episodes = tuned_recipe(training, track).episodes
    seats = len(interface_of(training).agents)
    others = experts() if track == CONTROL else None
    if track == COOPERATE:  # a mean over the seats has less luck in it
        episodes = math.ceil(episodes / math.sqrt(seats))

    def exact(policy: Predictor) -> dict[str, float] | None:
        if others is not None:
            return answers.exact_metrics([policy, *others])
        if track == COOPERATE:
            return answers.exact_metrics([policy] * seats, ALL_SEATS)
        gains = answers.exploitability([policy] * seats, episodes, seeds.SEARCH)
        return {answers.figure: -gains.mean()}

    return Arena(answers.model.simulator, training, others, episodes, exact, answers.figure)


def search(
    scenario: Scenario, experts: Callable[[], Sequence[Predictor]], track: str = CONTROL
) -> Arrays:
    arena = arena_for(scenario, experts, track)
    rules = candidates_for(arena.scenario, track)
    with progress_bar(f"tuning simple on {scenario.name}", len(rules), True, delay=2) as show:
        place, numbers = best_rule(arena, rules, show)
    return {"rule": np.array(place), "numbers": numbers}


def search_key(scenario: Scenario, track: str = CONTROL) -> str:
    """What a shipped rule is for. One that counts no steps serves episodes of any length."""
    training, copies = scenario.for_training().portable()
    rules = candidates_for(scenario.for_training(), track)
    idle = {"name", "description", "naive", *training.data_files}
    if not any(rule.timed for rule in rules):
        idle.add("max_cycles")
    settings = training.model_dump(mode="json", exclude_defaults=True, exclude=idle)
    files = file_digests({key: copies[at.as_posix()] for key, at in training.data_files.items()})
    return digest(
        [training.model, settings, files, [(rule.sentence, rule.spans) for rule in rules]]
    )


def _cache_key(scenario: Scenario, track: str = CONTROL) -> str:
    """Changes with whatever the search depends on."""
    episodes = tuned_recipe(scenario.for_training(), track).episodes
    weights = scenario.name if scenario.expert in pretrained.NAMES else None
    rules, code = search_key(scenario, track), code_of_model(scenario)
    return digest([rules, track, scenario.max_cycles, episodes, weights, code])


def code_of_model(scenario: Scenario) -> str:
    """A user's model changes without a new version of this package."""
    model = model_of(scenario)
    return fingerprint(
        model.simulator,
        model.rules,
        model.joint_rules,
        model.exact or model.solver,
        *model.baselines.values(),
    )
