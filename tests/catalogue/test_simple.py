"""The `simple` baseline, its search and its cache, and the margin over it."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import Rule, Span, smdp
from spectrum_arena.baselines.generic import Constant
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.catalogue import model, simple
from spectrum_arena.catalogue.shipped import read_tuning
from spectrum_arena.envs import Simulator, seeds

# Scores that a rule is known to reach.
KNOWN = {
    **{"market-paper": 2.62, "market-large": 1.3, "market-small": 0.98, "hotspot-small": 0.94},
    **{"hotspot-busy": 0.73, "hotspot-paper": 0.24, "mesh-admission": 0.67, "sps-paper": 0.38},
}


@pytest.fixture(autouse=True)
def nothing_found_yet(monkeypatch):
    monkeypatch.setattr(simple, "_tuned_here", {})


@pytest.fixture
def searches(monkeypatch, tmp_path):
    monkeypatch.setenv("SPECTRUM_ARENA_CACHE", str(tmp_path / "cache"))
    made, search = [], simple.search
    monkeypatch.setattr(simple, "search", lambda *given: made.append(given) or search(*given))
    return made


@pytest.mark.parametrize("name", sa.scenarios())
def test_a_current_rule_and_a_headroom_ship(name):
    scenario, shipped = sa.load(name), read_tuning(name)
    assert simple.shipped_rule(scenario), f"run benchmarks/headroom.py --ship {name}"
    assert (
        sa.baseline(scenario.for_evaluation(), "simple").sentence == shipped["simple"]["sentence"]
    )
    assert name not in sa.scenarios(suite="benchmark") or shipped["headroom"] >= 0.15
    assert 0 <= (shipped["headroom"] or 0) < 1


@pytest.mark.parametrize("name", KNOWN)
def test_it_is_as_good_as_the_known_rules(name):
    result = sa.evaluate(name, "simple", 10 if name in ("market-paper", "market-large") else 100)
    assert (result.exact_score or result.score_high) > KNOWN[name] - 0.005


def test_the_search_finds_a_known_optimum_on_seeds_of_its_own(monkeypatch, searches):
    """Under VCG prices, the best of all bids a + b·value is the truthful one."""

    def bid(observations, slope, offset):
        return (slope * observations[:, 0] + offset)[:, None]

    rule = Rule("{} {}", (Span(0, 2, 0), Span(-1, 1, 1)), bid)
    auction = replace(model.model_named("mesh-auction"), rules=lambda _: [rule])
    monkeypatch.setitem(model._loaded, "mesh-auction", auction)
    used, reset = [], Simulator.reset
    monkeypatch.setattr(
        Simulator, "reset", lambda world, seed: used.append(min(seed)) or reset(world, seed)
    )
    policy = sa.baseline("mesh-auction", "simple")
    monkeypatch.setattr(Simulator, "reset", reset)
    assert seeds.VALIDATION < min(used) <= max(used) < seeds.recording(0)
    assert 0.99 < sa.evaluate("mesh-auction", policy).score <= 1 + 1e-9


def test_a_rule_that_breaks_a_limit_loses_to_one_that_keeps_it():
    scenario = sa.load("hotspot-qos")
    limited, free = (sa.baseline(name, "simple") for name in (scenario, "hotspot-small"))
    assert max(smdp.evaluate_exactly(scenario, limited).blocking) <= 0.6
    assert max(smdp.evaluate_exactly(scenario, free).blocking) > 0.6


def test_an_own_scenario_is_tuned_once_and_only_when_asked(searches, tmp_path):
    scenario = sa.load("hotspot-small", lease_cost=2)
    result = sa.evaluate(scenario, "expert", 5)
    assert "simple" in sa.baseline_names(scenario) and sa.solve(scenario) and result.to_dict()
    assert result.margin is None and not searches
    assert sa.baseline(scenario, "simple") and len(searches) == 1
    assert sa.evaluate(scenario, "naive", 5).exact_margin < -0.9
    simple._tuned_here.clear()
    first = sa.baseline(sa.load(scenario, name="renamed"), "simple").sentence
    assert len(searches) == 1
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_text("damaged"), simple._tuned_here.clear()
    assert sa.baseline(scenario, "simple").sentence == first and len(searches) == 2


def test_a_trace_is_tuned_on_its_training_part_and_known_by_its_contents(tmp_path, searches):
    trace, rng = tmp_path / "traffic.csv", np.random.default_rng(0)
    keys = []
    for _ in range(2):
        np.savetxt(trace, rng.random(50 + len(keys)), header="traffic", comments="")
        scenario = sa.load("market-small", traffic_trace=trace)
        keys.append(simple.search_key(scenario))
    assert keys[0] != keys[1] == simple.search_key(scenario.for_evaluation())
    assert scenario.for_evaluation().for_training().replayed_span == (0, 0.7)


def test_a_timed_rule_counts_the_steps_of_each_episode():
    env = sa.vector_env("mesh-auction")
    rule = Rule("", (), lambda observations, steps: steps[:, None] / 10, timed=True)
    policy, state, played = RulePolicy(env.simulator.interface, rule, np.zeros(0)), None, []
    for starts in (True, False, False, True):
        action, state = policy.predict(env.reset()[0], state, np.array([starts]))
        played.append(action.item())
    assert played == pytest.approx([0, 0.1, 0.2, 0])


@pytest.mark.parametrize("name", ["hotspot-busy", "mesh-tost"])
def test_the_margin_is_the_score_less_simples(name):
    result, trivial = (sa.evaluate(name, policy, 30) for policy in ("random", "simple"))
    stored = pickle.loads(pickle.dumps(result))
    assert result.margin == pytest.approx(result.score - trivial.score) == stored.margin
    assert replace(result).margin == result.margin
    assert (
        result.margin_low < result.margin < result.margin_high < 0 and result.beats_simple is False
    )
    assert (trivial.margin, trivial.beats_simple) == (0, False)
    assert json.dumps(asdict(result)) and result.to_dict(margins=True)["margin"] == result.margin
    if result.exact:
        assert result.exact_margin == pytest.approx(result.exact_score - trivial.exact_score)


def test_the_margin_stays_when_the_opponents_change():
    rival = Constant(sa.gym_env("mesh-auction").simulator.interface, 0.0)
    results = sa.compare("mesh-auction", {"expert": "expert", "simple": "simple"}, 20, 0, rival)
    alone = sa.evaluate("mesh-auction", "expert", 20, opponents=rival)
    rival._action = -0.5
    assert alone == results["expert"] and alone.margin is not None


def test_the_command_and_its_report_give_the_verdict(cli, tmp_path):
    page = tmp_path / "report.html"
    for policy, verdict in (
        ("random", "random does not beat simple"),
        ("smdp", "smdp beats simple"),
    ):
        printed = cli(
            "evaluate", "hotspot-busy", "--policy", policy, "--episodes", 9, "--report", page
        )[1]
        assert verdict in printed and verdict in page.read_text(encoding="utf-8")
    assert "margin" not in cli("evaluate", "hotspot-busy", "--episodes", 9, "--no-simple")[1]


def test_permanent_sales_carry_their_caveat(cli):
    small = ("--set", "tenure=permanent", "--episodes", 2, "--no-simple")
    assert "no yardstick" in cli("evaluate", "market-small", *small)[1]
    assert "no yardstick" in repr(sa.evaluate("market-paper", "naive", 1, max_cycles=2))
    assert sa.evaluate("market-small", "naive", 1).caveat is None


def test_the_suite_is_listed(cli):
    listed = json.loads(cli("list", "--suite", "benchmark", "--json")[1])["scenarios"]
    assert [row["name"] for row in listed] == sa.scenarios(suite="benchmark")
    assert "sps-paper" in sa.scenarios("benchmark") and "dpass-paper" not in sa.scenarios(
        "benchmark"
    )
    assert cli("list", "--suite", "hard")[0] == 2


def test_a_rule_tuned_on_short_episodes_is_not_kept_for_long_ones(searches):
    for length in (1, 5, 1):
        sa.baseline("dpass-paper", "simple", max_cycles=length, expert="random")
    assert [scenario.max_cycles for scenario, *_ in searches] == [1, 5]


def test_a_rule_is_tuned_again_when_a_users_model_changes(monkeypatch, searches):
    auction = model.model_named("mesh-auction")
    scenario = sa.load("mesh-auction", max_cycles=1)

    def rules_with(slope):
        return lambda _: [Rule("{}", (Span(0, 1, 0, True),), lambda seen, _: slope * seen[:, :1])]

    for slope in (1, 2, 2):
        edited = replace(auction, rules=rules_with(slope))
        monkeypatch.setitem(model._loaded, "mesh-auction", edited)
        sa.baseline(scenario, "simple")
    assert len(searches) == 2
