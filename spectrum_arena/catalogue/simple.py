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
from spectrum_arena.catalogue.model import interface_of, model_of, tuned_recipe
from spectrum_arena.catalogue.shipped import read_tuning
from spectrum_arena.catalogue.tracks import CONTROL, COOPERATE
from spectrum_arena.envs import Predictor, Scenario, seeds

SIMPLE = "simple"
# Gives the experts in the other seats. It is called only for a search, as they may need solving.
Experts = Callable[[], Sequence[Predictor]]
_tuned_here: dict[str, Arrays] = {}  # in this process, for when the cache can't be written


def candidates_for(scenario: Scenario, track: str = CONTROL) -> list[Rule]:
    """Return the rules that compete to be `simple`, starting with the constant action."""
    model = model_of(scenario)
    constant = constant_rule(interface_of(scenario))
    if track == CONTROL or model.joint_rules is None:
        return [constant, *model.rules(scenario)]
    return [constant, *model.joint_rules(scenario, track)]


def simple_policy(
    scenario: Scenario, experts: Experts, track: str = CONTROL, seat: int = 0
) -> RulePolicy:
    """Return the best rule for the track and seat, and search for it first if it doesn't ship."""
    tuned = shipped_rule(scenario, track) if seat == 0 else None
    if tuned is None:
        key = _cache_key(scenario, track, seat)
        if key not in _tuned_here:
            _tuned_here[key] = cached(SIMPLE, key, lambda: search(scenario, experts, track, seat))
        tuned = _tuned_here[key]
    rule = candidates_for(scenario, track)[int(tuned["rule"])]
    return RulePolicy(interface_of(scenario), rule, np.array(tuned["numbers"], float))


def is_tuned(scenario: Scenario, track: str = CONTROL, seat: int = 0) -> bool:
    """Say whether the rule ships, or was asked for in this process."""
    if seat == 0 and shipped_rule(scenario, track) is not None:
        return True
    return bool(_tuned_here) and _cache_key(scenario, track, seat) in _tuned_here


def entry_for(track: str) -> str:
    """Return the key under which a track's rule ships."""
    return SIMPLE if track == CONTROL else f"{SIMPLE} to {track}"


def shipped_rule(scenario: Scenario, track: str = CONTROL) -> dict[str, Any] | None:
    """Return the rule that ships under the scenario's name, if it was tuned on these settings."""
    tuned = read_tuning(scenario.name).get(entry_for(track))
    if tuned and tuned["key"] == search_key(scenario, track):
        return tuned
    return None


def arena_for(scenario: Scenario, experts: Experts, track: str, seat: int = 0) -> Arena:
    """Set up the game in which candidates for the track's rule are compared."""
    training = scenario.for_training()
    answers = Answers(training)
    episodes = tuned_recipe(training, track).episodes
    seats = len(interface_of(training).agents)
    opponents = experts() if track == CONTROL else None
    if track == COOPERATE:  # a mean over the seats has less luck in it
        episodes = math.ceil(episodes / math.sqrt(seats))

    def exact(policy: Predictor) -> dict[str, float] | None:
        if opponents is not None:
            return answers.exact_metrics(
                [*opponents[:seat], policy, *opponents[seat:]], slice(seat, seat + 1)
            )
        if track == COOPERATE:
            return answers.exact_metrics([policy] * seats, ALL_SEATS)
        gains = answers.exploitability([policy] * seats, episodes, seeds.SEARCH)
        return {answers.figure: -gains.mean()}

    return Arena(
        answers.model.simulator, training, opponents, episodes, exact, answers.figure, seat
    )


def search(scenario: Scenario, experts: Experts, track: str = CONTROL, seat: int = 0) -> Arrays:
    """Find the best rule, and return its place among the candidates and its numbers."""
    arena = arena_for(scenario, experts, track, seat)
    rules = candidates_for(arena.scenario, track)
    with progress_bar(f"tuning simple on {scenario.name}", len(rules), True, delay=2) as show:
        place, numbers = best_rule(arena, rules, show)
    return {"rule": np.array(place), "numbers": numbers}


def search_key(scenario: Scenario, track: str = CONTROL) -> str:
    """Digest what a shipped rule is for. One that counts no steps serves episodes of any length."""
    training, data = scenario.for_training().portable()
    rules = candidates_for(scenario.for_training(), track)
    left_out = {"name", "description", "naive", *training.data_files}
    if not any(rule.timed for rule in rules):
        left_out.add("max_cycles")
    settings = training.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
    files = {key: data[path.as_posix()] for key, path in training.data_files.items()}
    candidates = [(rule.sentence, rule.spans) for rule in rules]
    return digest([training.model, settings, file_digests(files), candidates])


def _cache_key(scenario: Scenario, track: str, seat: int) -> str:
    """Digest everything that the search depends on."""
    episodes = tuned_recipe(scenario.for_training(), track).episodes
    weights = scenario.name if scenario.expert in pretrained.NAMES else None
    rules = search_key(scenario, track)
    code = code_of_model(scenario)
    return digest([rules, track, seat, scenario.max_cycles, episodes, weights, code])


def code_of_model(scenario: Scenario) -> str:
    """Digest the model's code, since a user's changes without a new version of this package."""
    model = model_of(scenario)
    solver = model.exact or model.solver
    parts = (model.simulator, model.rules, model.joint_rules, solver, *model.baselines.values())
    return fingerprint(*parts, *scenario.registered_code().values())
