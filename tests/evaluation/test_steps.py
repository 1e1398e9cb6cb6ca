"""The table of steps, and the kinds of decision that cost a policy most."""

import csv
import json
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena._registration import MODELS
from spectrum_arena.catalogue import Narrator
from spectrum_arena.catalogue import model as models
from spectrum_arena.cli import main
from spectrum_arena.evaluation import load_dataset, record, steps
from spectrum_arena.evaluation.losses import losses_in
from spectrum_arena.evaluation.trials import Trial

SMALL = [
    "hotspot-small",
    "providers-duopoly",
    "economy-duopoly",
    "market-small",
    "dpass-contested",
    "dpass-continuous",
    "dpass-purchase",
    "sps-paper",
    "mesh-auction",
    "mesh-tost",
    "mesh-admission",
    "mesh-admission-unseen",
]


def items(table, name):
    """Return the numbered columns of one name as (rows, items)."""
    names = [key for key in table if key.rpartition("_")[0] == name and key[-1].isdigit()]
    return np.column_stack([table[key] for key in names])


def test_every_built_in_model_is_covered():
    built_in = {name for name in MODELS if MODELS[name].value.startswith("spectrum_arena.")}
    assert {sa.load(name).model for name in SMALL} == built_in


@pytest.mark.parametrize("name", SMALL)
def test_rewards_add_up_to_each_episodes_return(name):
    scenario = sa.load(name, max_cycles=3 if name == "sps-paper" else 12)
    table = sa.step_table(scenario, "random", episodes=2, seed=5, opponents="random")
    own = table["agent"] == table["agent"][0]
    for episode in range(2):
        alone = Trial(scenario.for_evaluation(), 1, 5 + episode, opponents="random")
        (expected,) = alone.play(alone.seat("random")).returns
        earned = table["reward"][own & (table["episode"] == episode)].sum()
        assert earned == pytest.approx(expected)
    actions = [key for key in table if key.startswith("action")]
    assert actions
    assert [key for key in table if key.startswith("expert")] == [f"expert_{a}" for a in actions]
    assert {column.shape for column in table.values()} == {own.shape}


def test_the_hotspots_words_agree_with_its_counts():
    table = sa.step_table("hotspot-small", "random", 3, max_cycles=200)
    result = sa.evaluate("hotspot-small", "random", 3, max_cycles=200)
    assert table["reward"].sum() / 3 == pytest.approx(result.mean)
    admitted = (items(table, "info_arrived") - items(table, "info_blocked")).sum(axis=1)
    assert np.array_equal(table["action"] == "admit", admitted == 1)
    dropped = items(table, "info_dropped")
    assert np.array_equal(np.char.startswith(table["action"], "evict"), dropped.any(axis=1))
    named = table["action"] == "evict 1 of class 0"
    assert named.any()
    assert (dropped[named] == [1, 0]).all()
    scenario = sa.load("hotspot-small")
    used = items(table, "obs_customers") @ [kind.bandwidth for kind in scenario.classes]
    assert np.array_equal(table["obs_free"], table["obs_idle_0"] * scenario.channel_capacity - used)
    agrees = table["action"] == table["expert_action"]
    assert np.allclose(table["regret"][agrees], 0)
    assert table["regret"][~agrees].sum() > 0


def test_quotes_and_bids_agree_with_the_infos():
    table = sa.step_table("economy-duopoly", "random", 4, opponents="self", max_cycles=150)
    assert np.array_equal(np.nan_to_num(table["action_level"]), table["info_quoted_level"])
    assert np.array_equal(table["obs_event"] == "auction", table["info_auction"] == 1)
    won = table["info_leased"] > 0
    assert won.any()
    assert (table["info_leased"][won] <= table["action_channels"][won]).all()
    assert np.allclose(table["result_clearing_price"][won], table["action_price"][won])
    assert np.array_equal(table["obs_rival_free_0"][::2], table["obs_free"][1::2])


@pytest.mark.parametrize("changes", [{}, {"tenure": "permanent"}])
def test_fills_at_the_clearing_prices_explain_a_traders_reward(changes):
    table = sa.step_table("market-small", "random", opponents="self", max_cycles=10, **changes)
    fills = items(table, "result_fill")
    signs = np.where(items(table, "action_side") == "buy", -1, 1)
    cash = np.nansum(signs * fills * items(table, "result_clearing_price"), axis=1)
    assert fills.any()
    assert (fills <= items(table, "action_size")).all()
    assert np.allclose(cash + table["info_utility"], table["reward"])


def test_the_leading_offers_explain_an_operators_utilisation():
    table = sa.step_table("dpass-contested", "expert", opponents="self")
    taken = items(table, "action_hz") * items(table, "action_acceptance")
    by_round = (taken * items(table, "result_leads")).sum(axis=1).reshape(-1, 2).sum(axis=1)
    assert np.allclose(by_round / 1e6, table["info_utilisation"][::2])
    assert np.array_equal(items(table, "action_hz"), items(table, "expert_action_hz"))


def test_a_model_without_a_narrator_gets_its_fields_and_its_text_stays_text(monkeypatch, tmp_path):
    plain = replace(models.model_named("hotspot"), narrator=Narrator)
    monkeypatch.setitem(models._loaded, "hotspot", plain)
    table = sa.step_table("hotspot-small", "random", max_cycles=30)
    assert {"obs_customers_1", "obs_free", "info_elapsed", "regret"} <= set(table)
    assert {"reject", "admit 0"} <= set(table["action"])

    odd = {"step": np.array([-1]), "=a": np.array(["=1,\n2"]), "b": np.array([np.nan])}
    steps.write_csv(odd, tmp_path / "odd.csv")
    with (tmp_path / "odd.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["step", "'=a", "b"], ["-1", "'=1,\n2", ""]]


@pytest.mark.parametrize("size", [{"episodes": 1_000_000}, {"max_cycles": 1_000_000}])
def test_too_large_a_table_is_refused(size):
    with pytest.raises(sa.InputError, match="20,000,000 cells"):
        sa.step_table("hotspot-small", "random", **size)


def test_the_command_writes_a_table_and_an_old_dataset_of_that_name_opens(tmp_path):
    out = tmp_path / "steps.csv"
    run(["record", "hotspot-small", "--set", "max_cycles=20", "--seed", "3", "--out", str(out)])
    with out.open() as file:
        rewards = [float(row["reward"]) for row in csv.DictReader(file)]
    assert (
        rewards == sa.step_table("hotspot-small", "expert", 1, 3, max_cycles=20)["reward"].tolist()
    )

    record(sa.load("hotspot-small", max_cycles=20), "expert", tmp_path / "old.csv", 1)
    assert len(load_dataset(tmp_path / "old.csv").rewards) == 20


def run(arguments):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    assert stopped.value.code == 0


def choices_in_hotspot_small(state):
    """Yield each event's rate and its choices, as (kind, refund, next state), the naive first."""
    small, large, idle = state
    free = 3 * idle - small - 2 * large
    yield 0.5 * small, [("", 0, (max(small - 1, 0), large, idle))]
    yield 1.0 * large, [("", 0, (small, max(large - 1, 0), idle))]
    yield 1.0 * (2 - idle), [("", 0, (small, large, min(idle + 1, 2)))]
    units = ["", "one unit", "two units", "three units", "four units", "five units", "six units"]
    for kind, rate in enumerate([3.0, 1.5]):
        if free > kind:
            admitted = (small + 1 - kind, large + kind, idle)
            name = f"admits class {kind} with {units[free]} free"
            yield rate, [(name, 0, admitted), ("", 0, state)]
    if idle:
        short = 3 - free
        ways = []
        for ones, twos in product(range(small + 1), range(large + 1)):
            spare = ones + 2 * twos - short
            if spare >= 0 and (not ones or spare < 1) and (not twos or spare < 2):
                ways.append(("evicts", ones + 3 * twos, (small - ones, large - twos, idle - 1)))
        yield idle / 4, sorted(ways, key=lambda way: (way[1], -sum(way[2])))


def exact_losses():
    """Return what each kind of decision costs per unit time, if all who fit are admitted."""
    grid = product(range(7), range(4), range(3))
    states = [state for state in grid if state[0] + 2 * state[1] <= 3 * state[2]]
    events = {state: list(choices_in_hotspot_small(state)) for state in states}
    values = dict.fromkeys(states, 0.0)
    for _ in range(1500):  # value iteration, in ticks of 1/12
        drift = {state: state[0] + 6.0 * state[1] for state in states}
        for state in states:
            for rate, choices in events[state]:
                best = max(values[after] - refund for _, refund, after in choices)
                drift[state] += rate * (best - values[state])
        values = {state: values[state] + drift[state] / 12 for state in states}

    generator = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for rate, choices in events[state]:
            generator[row, states.index(choices[0][2])] += rate
            generator[row, row] -= rate
    generator[:, 0] = 1
    time_shares = np.linalg.inv(generator)[0]

    losses = Counter()
    for share, state in zip(time_shares, states, strict=True):
        for rate, choices in events[state]:
            worths = [values[after] - refund for _, refund, after in choices]
            losses[choices[0][0]] += share * rate * (max(worths) - worths[0])
    return losses


class AlwaysOne:
    """Admits whoever fits, and evicts at the lowest refund."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.ones(len(observation), np.int64), None


def test_the_shares_of_the_loss_are_those_of_an_exact_calculation():
    exact = exact_losses()
    scenario = sa.load("hotspot-small")
    trial = Trial(scenario, 200, 0)
    profit = trial.answers.exact_metrics([AlwaysOne()])["profit"]
    assert exact.total() == pytest.approx(trial.regrets.optimum - profit, rel=1e-5)
    assert losses_in(Trial(scenario, 2, 0), "expert") == []
    shares = Counter()
    for kind, share, _ in losses_in(trial, AlwaysOne()):
        shares["evicts" if kind.startswith("evicts") else kind] += share.mean
    assert shares.most_common(1)[0][0] == exact.most_common(1)[0][0]
    for kind in {*shares, *exact}:
        assert shares[kind] == pytest.approx(exact[kind] / exact.total(), abs=0.01), kind


def test_the_report_lists_the_costliest_decisions(tmp_path, capsys):
    page = tmp_path / "report.html"
    command = ["evaluate", "hotspot-small", "--policy", "naive", "--episodes", "4", "--no-simple"]
    command += ["--set", "max_cycles=200"]
    run([*command, "--report", str(page)])
    line = next(each for each in capsys.readouterr().out.splitlines() if "of the loss" in each)
    assert line.strip().startswith("admits class")
    assert line.strip() in page.read_text("utf-8")
    run([*command, "--json"])
    shares = [loss["share"] for loss in json.loads(capsys.readouterr().out)["losses"]["naive"]]
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize(
    "name", ["providers-duopoly", "economy-duopoly", "mesh-admission", "mesh-admission-unseen"]
)
def test_other_models_name_their_losses(name):
    trial = Trial(sa.load(name, max_cycles=60).for_evaluation(), 4, 0)
    losses = losses_in(trial, "random")
    assert len(losses) > 1
    assert "has no choice" not in [loss.kind for loss in losses if abs(loss.share.mean) > 1e-6]
    experts_loss = sum(loss.per_step.mean for loss in losses_in(trial, "expert"))
    assert experts_loss < 0.02 * sum(loss.per_step.mean for loss in losses)
