"""The `simple` baseline: shipped with a scenario, or else searched for once and cached."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spectrum_arena._support.cache import Arrays, cached, digest, file_digests
from spectrum_arena._support.fingerprints import fingerprint
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.rule_search import Arena, best_rule
from spectrum_arena.baselines.rules import Rule, RulePolicy, constant_rule
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.marks import read_marks
from spectrum_arena.catalogue.model import exact_metrics, interface_of, model_of, tuned_recipe
from spectrum_arena.envs import Predictor, Scenario

SIMPLE = "simple"
_found: dict[str, Any] = {}  # in this process, for when the cache can't be written


def candidates_for(scenario: Scenario) -> list[Rule]:
    return [constant_rule(interface_of(scenario)), *model_of(scenario).rules(scenario)]


def simple_policy(scenario: Scenario, experts: Callable[[], Sequence[Predictor]]) -> RulePolicy:
    """`experts` gives the policies of the other seats, should a search be needed."""
    found = shipped_rule(scenario)
    if found is None:
        if (key := _cache_key(scenario)) not in _found:
            _found[key] = cached(SIMPLE, key, lambda: search(scenario, experts()))
        found = _found[key]
    rule = candidates_for(scenario)[int(found["rule"])]
    return RulePolicy(interface_of(scenario), rule, np.array(found["numbers"], float))


def is_tuned(scenario: Scenario) -> bool:
    """Whether the rule ships, or was asked for in this process."""
    return shipped_rule(scenario) is not None or bool(_found and _cache_key(scenario) in _found)


def shipped_rule(scenario: Scenario) -> dict[str, Any] | None:
    found = read_marks(scenario.name).get(SIMPLE)
    return found if found and found["key"] == search_key(scenario) else None


def search(scenario: Scenario, experts: Sequence[Predictor]) -> Arrays:
    training, model = scenario.for_training(), model_of(scenario)

    def exact(policy: Predictor) -> dict[str, float] | None:
        return exact_metrics(training, [policy, *experts])

    arena = Arena(model.simulator, training, experts, tuned_recipe(training).episodes, exact)
    rules = candidates_for(training)
    with progress_bar(f"tuning simple on {training.name}", len(rules), True, delay=2) as show:
        place, numbers = best_rule(arena, rules, show)
    return {"rule": np.array(place), "numbers": numbers}


def search_key(scenario: Scenario) -> str:
    """What a shipped rule is for. One that counts no steps serves episodes of any length."""
    training, copies = scenario.for_training().portable()
    rules = candidates_for(scenario.for_training())
    idle = {"name", "description", "naive", *training.data_files}
    if not any(rule.timed for rule in rules):
        idle.add("max_cycles")
    settings = training.model_dump(mode="json", exclude_defaults=True, exclude=idle)
    files = file_digests({key: copies[at.as_posix()] for key, at in training.data_files.items()})
    return digest(
        [training.model, settings, files, [(rule.sentence, rule.spans) for rule in rules]]
    )


def _cache_key(scenario: Scenario) -> str:
    """Changes with whatever the search depends on."""
    episodes = tuned_recipe(scenario.for_training()).episodes
    weights = scenario.name if scenario.expert in pretrained.NAMES else None
    code = code_of_model(scenario)
    return digest([search_key(scenario), scenario.max_cycles, episodes, weights, code])


def code_of_model(scenario: Scenario) -> str:
    """A user's model changes without a new version of this package."""
    model = model_of(scenario)
    return fingerprint(model.simulator, model.rules, model.exact, *model.baselines.values())
