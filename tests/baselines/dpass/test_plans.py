import itertools
import json

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.dpass.plans import PlanSearch
from spectrum_arena.catalogue.answers import tracks_of
from spectrum_arena.catalogue.policies import profile
from spectrum_arena.envs import Policy
from spectrum_arena.envs.dpass import OperatorSimulator
from spectrum_arena.envs.lineup import play, sum_up
from spectrum_arena.evaluation.trials import Trial
from spectrum_arena.train import exploitability

GAME = sa.load("dpass-contested")


class Scripted(Policy):
    """Plays one plan in each row, or the same in all, and repeats its last round."""

    memory_size = 1

    def __init__(self, scenario, plans):
        super().__init__(OperatorSimulator.interface_for(scenario))
        self.plans = np.asarray(plans)

    def act(self, observations, context):
        now = min(int(context.memory[0, 0]), self.plans.shape[1] - 1)
        context.memory[:] += 1
        return np.broadcast_to(self.plans[:, now], (len(observations), self.plans.shape[2]))


class SecretlyRandom:
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.random.randint(3, size=(len(observation), 8)), None  # noqa: NPY002


def brute_force(scenario, rounds, seat, draws):
    plans = np.array(list(itertools.product(range(3), repeat=rounds * scenario.users)))
    policies = profile(scenario, "myopic")
    policies[seat] = Scripted(scenario, plans.reshape(len(plans), rounds, -1))
    simulator = OperatorSimulator(scenario, len(plans))
    best = []
    for draw in range(draws):
        returns, _ = sum_up(simulator, policies, [draw] * len(plans))
        best.append(returns[:, seat].max())
    return np.array(best)


def test_the_search_finds_the_best_plan_for_two_users():
    scenario = sa.load("dpass-contested", users=2)
    found = Trial(scenario, 8, 0).measure_ceiling().value
    assert found == pytest.approx(brute_force(scenario, 4, 0, 8))


def test_the_search_closes_most_of_the_gap_from_its_starts_to_the_optimum():
    # In two rounds, brute force covers all that any policy could do.
    scenario = sa.load("dpass-contested", users=3, max_cycles=2)
    best = brute_force(scenario, 2, 1, 30)
    trial = Trial(scenario, 30, 0, seat=1)
    found = trial.measure_ceiling().value
    start = np.maximum(trial.measure("myopic").value, trial.measure("always-lock").value)
    assert (found <= best + 1e-9).all() and (found >= start - 1e-9).all()
    assert (found - start).sum() > 0.5 * (best - start).sum() > 0


def test_the_changes_that_are_not_tried_would_add_nothing(monkeypatch):
    search = PlanSearch(OperatorSimulator, GAME, profile(GAME, "myopic"), 0)
    found = search.returns(20, 0)
    monkeypatch.setattr(
        "spectrum_arena.baselines.dpass.plans._telling_changes",
        lambda before, modes, after: modes[..., None] != np.arange(3),
    )
    assert search.returns(20, 0) == pytest.approx(found)


@pytest.mark.parametrize("seat", [0, 1])
def test_the_gain_over_the_policys_own_play_is_never_negative(seat):
    # It has memory, and its plan is longer than the rounds in which changes start.
    odd = Scripted(GAME, np.random.default_rng(0).integers(3, size=(1, 7, 8)))
    for policies in ([odd, odd], profile(GAME, "pretrained")):
        played = play(OperatorSimulator, GAME, policies, 20, 5).returns[:, seat]
        search = PlanSearch(OperatorSimulator, GAME, policies, seat)
        gains = search.returns(20, 5, from_own_play=True) - played
        assert gains.min() >= 0 and gains.mean() > 0


def test_the_search_starts_from_the_policys_whole_plan(monkeypatch):
    monkeypatch.setattr(
        PlanSearch, "_climb", lambda self, draws, plans: np.tile([0, 0, 1], len(plans) // 3)
    )
    policies = profile(GAME, ["random", "myopic"])
    played = play(OperatorSimulator, GAME, policies, 50, 3).returns[:, 0]
    search = PlanSearch(OperatorSimulator, GAME, policies, 0)
    np.testing.assert_array_equal(search.returns(50, 3, from_own_play=True), played)


def test_exploitability_is_the_searchs_gain():
    result = exploitability(GAME, "myopic", 30, seed=2)
    assert result.method == "lower bound" and set(result.responses.values()) == {"plan search"}
    for seat, gain in enumerate(result.gains.values()):
        trial = Trial(GAME, 30, 2, seat=seat)
        lead = trial.measure_ceiling().value - trial.measure("myopic").value
        assert gain.mean == pytest.approx(lead.mean()) and gain.low > 0


@pytest.mark.parametrize("rival", ["random", sa.sampling("pretrained"), SecretlyRandom()])
def test_a_rival_that_samples_is_not_searched(rival):
    with pytest.warns(sa.InputWarning, match="a rival samples"):
        result = exploitability(GAME, ["myopic", rival], 10, seats=[0], steps=0)
    assert result.responses["operator_0"] != "plan search"


def test_evaluate_gives_a_skill_under_one_ceiling_for_all_policies(cli):
    command = ("evaluate", "dpass-contested", "--policy", "pretrained", "--episodes", 60, "--json")
    printed = json.loads(cli(*command)[1])["skills"]["pretrained"]
    assert printed["floor"] < printed["ceiling"] and printed["skill"] < 1
    assert printed["ceiling_kind"] == "reference"
    assert sa.skill(GAME, "simple", episodes=60).ceiling == printed["ceiling"]


def test_the_ceiling_is_kept_for_its_own_game_seat_and_seeds(monkeypatch, tmp_path):
    monkeypatch.setenv("SPECTRUM_ARENA_CACHE", str(tmp_path))

    def ceiling(episodes=4, seed=0, seat=0, **settings):
        trial = Trial(sa.load("dpass-contested", **settings), episodes, seed, seat=seat)
        return tuple(trial.measure_ceiling().value)

    cases = [{}, {"episodes": 5}, {"seed": 1}, {"seat": 1}, {"users": 5}, {"expert": "abstain"}]
    first = [ceiling(**case) for case in cases]
    assert len(set(first)) == len(cases)
    assert first[1][1:] == first[2]  # a draw's result doesn't depend on its batch
    monkeypatch.delattr(PlanSearch, "_climb")
    assert [ceiling(**case) for case in cases] == first


@pytest.mark.parametrize(
    "settings", [{"actions": "continuous"}, {"users": 17}, {"expert": "random"}]
)
def test_there_is_no_track_where_plans_cannot_be_searched(settings):
    assert tracks_of(sa.load("dpass-paper")) == ["control"]
    assert tracks_of(sa.load("dpass-paper", **settings)) == []
