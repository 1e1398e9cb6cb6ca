"""The `simple` baseline: shipped with a scenario, or else searched for once and cached."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spectrum_arena._support.cache import Arrays, cached, digest
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.rule_search import Arena, best_rule
from spectrum_arena.baselines.rules import Rule, RulePolicy, constant_rule
from spectrum_arena.catalogue.marks import read_marks
from spectrum_arena.catalogue.model import exact_metrics, interface_of, model_of, tuned_recipe
from spectrum_arena.envs import Predictor, Scenario

SIMPLE = "simple"
_found: dict[str, Any] = {}  # in this process, for when the cache can't be written


def rules_for(scenario: Scenario) -> list[Rule]:
    return [constant_rule(interface_of(scenario)), *model_of(scenario).rules(scenario)]


def simple_policy(scenario: Scenario, experts: Callable[[], Sequence[Predictor]]) -> RulePolicy:
    """`experts` gives the policies of the other seats, should a search be needed."""
    found = shipped_rule(scenario)
    if found is None:
        if (key := search_key(scenario)) not in _found:
            _found[key] = cached(SIMPLE, key, lambda: search(scenario, experts()))
        found = _found[key]
    rule = rules_for(scenario)[int(found["rule"])]
    return RulePolicy(interface_of(scenario), rule, np.array(found["numbers"], float))


def shipped_rule(scenario: Scenario) -> dict[str, Any] | None:
    found = read_marks(scenario.name).get(SIMPLE)
    return found if found and found["key"] == search_key(scenario) else None


def search(scenario: Scenario, experts: Sequence[Predictor]) -> Arrays:
    own, model = scenario.for_training(), model_of(scenario)

    def exact(policy: Predictor) -> dict[str, float] | None:
        return exact_metrics(own, [policy, *experts])

    arena = Arena(model.simulator, own, experts, tuned_recipe(own).episodes, exact)
    rules = rules_for(own)
    with progress_bar(f"tuning simple on {own.name}", len(rules), True, delay=2) as show:
        place, numbers = best_rule(arena, rules, show)
    return {"rule": np.array(place), "numbers": numbers}


def search_key(scenario: Scenario) -> str:
    """Changes with whatever the search depends on."""
    own, copies = scenario.for_training().portable()
    rules = rules_for(scenario.for_training())
    idle = {"name", "description", "naive", *own.data_files}
    if not any(rule.timed for rule in rules):
        idle.add("max_cycles")
    settings = own.model_dump(mode="json", exclude_defaults=True, exclude=idle)
    files = {
        key: hashlib.sha256(copies[path.as_posix()]).hexdigest()
        for key, path in own.data_files.items()
    }
    return digest([own.model, settings, files, [(rule.sentence, rule.spans) for rule in rules]])
