"""The economy's exact answers, against worked values, simulation and the providers' model."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import economy, providers
from spectrum_arena.baselines.economy import answers, settling
from spectrum_arena.baselines.economy.simple import EqualShare
from spectrum_arena.catalogue.economy.entry import EconomySolver
from spectrum_arena.envs.economy import EconomySimulator
from spectrum_arena.envs.economy.rules import clear, rules_for
from spectrum_arena.envs.lineup import play
from spectrum_arena.envs.policy import MixedPolicy

DUOPOLY = sa.load("economy-duopoly")
TINY = {"cap": 1, "supply": 1, "seasons": [1], "bid_prices": [0.5, 1, 2, 3]}


def bid(scenario, channels, price):
    return 1 + (channels - 1) * len(scenario.bid_prices) + scenario.bid_prices.index(price)


class Bidding(EqualShare):
    """List prices, and the bid that `choose` makes of the observations."""

    def __init__(self, scenario, choose):
        super().__init__(scenario)
        self.choose = choose

    def act(self, observations, context):
        actions = super().act(observations, context)
        return np.where(actions >= 8, 8 + self.choose(observations), actions)


def by_season(scenario, low, high):
    bids = bid(scenario, 2, low), bid(scenario, 2, high)
    return Bidding(scenario, lambda seen: np.where(seen[:, 2] > 0.5, *bids))


class Whimsical(MixedPolicy):
    """Depends on all that it sees, and takes masked actions too."""

    def __init__(self, scenario, seed):
        super().__init__(EconomySimulator.interface_for(scenario))
        size = (*self.interface.observation_space.shape, self.interface.action_space.n)
        self.weights = np.random.default_rng(seed).normal(size=size) / 2

    def probabilities(self, observations):
        weights = np.exp(observations @ self.weights + 2 * self.interface.masks(observations))
        return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("pricing", "cap", "states", "against_naive", "first", "income", "answer"),
    [
        ("pay-as-bid", 2, 864, 4.80417424, 1.25942012, 2.75, 2.60356429),
        ("uniform", 2, 864, 4.80417424, 1.75942012, 2.25, 3.30885326),
        ("pay-as-bid", 3, 1076, 6.61996948, 1.25942012, 2.75, 3.99568626),
        ("uniform", 3, 1076, 7.36955693, 1.75942012, 2.25, 5.11955693),
    ],
)
def test_worked_values(pricing, cap, states, against_naive, first, income, answer):
    scenario = sa.load(DUOPOLY, pricing=pricing, cap=cap)
    table = [by_season(scenario, 0.5, 1.5), by_season(scenario, 0.5, 1)]
    means, figures = answers.EconomyAnswers(scenario).figures(table)
    found = [
        *economy.profits(scenario, "equal-share"),
        economy.best_response(scenario, "equal-share", 0).profit,
        *means.profits,
        figures["broker_income"],
        economy.best_response(scenario, table, 1).profit,
    ]
    worked = [1.46331876, 1.46331876, against_naive, first, 1.00867513, income, answer]
    assert found == pytest.approx(worked, abs=1e-6) and answers.game_for(scenario).states == states


@pytest.mark.parametrize(
    ("pricing", "bids", "won", "prices"),
    [
        ("pay-as-bid", [(2, 1), (2, 2)], [1, 2], [1, 2]),
        ("uniform", [(2, 1), (2, 2)], [1, 2], [1, 1]),  # a winner's own bid sets the price
        ("uniform", [(1, 3), (2, 2)], [1, 2], [0.25, 0.25]),
        ("uniform", [(2, 2), (2, 2)], [1, 2], [2, 2]),  # the tie goes by the order
    ],
)
def test_auctions_by_hand(pricing, bids, won, prices):
    scenario, found = sa.load(DUOPOLY, pricing=pricing), (np.zeros(2, int), np.zeros(2))
    numbers = np.array([bid(scenario, *each) for each in bids])
    clear(rules_for(scenario)[2], numbers, np.array([1, 0]), *found)
    assert [each.tolist() for each in found] == [won, prices]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"pricing": "uniform", "cap": 3, "mean_term": 0.7, "seasons": [2, 0, 1]},
        {"providers": 3, "supply": 2, "bid_prices": [0, 1], "expert": "equal-share"},
    ],
)
def test_long_simulations_agree_with_exact_figures(changes):
    scenario = sa.load(DUOPOLY, max_cycles=3000, **changes)
    table = [Whimsical(scenario, seat) for seat in range(scenario.providers)]
    response = economy.best_response(scenario, table, 1)
    table[1] = response.policy
    exact = EconomySolver(scenario).exact_metrics(table, slice(1))
    assert exact["profit_1"] == pytest.approx(response.profit)
    simulated = play(EconomySimulator, scenario, table, 300, 0, slice(1)).metrics
    for name, figure in exact.items():
        mean, low, high = simulated[name]
        assert abs(mean - figure) <= high - low + 1e-6 < 0.05 * max(abs(figure), 3), name


def test_play_that_can_settle_in_two_ways_is_weighed_from_the_start():
    """Whoever wins the first toss for the one channel keeps it, since the loser gives up."""
    scenario = sa.load(DUOPOLY, **TINY)
    policy = Bidding(scenario, lambda seen: 1 * (seen[:, 1] == 0))
    alone = economy.profits(scenario, [policy, Bidding(scenario, lambda seen: 0)])[0]
    assert economy.profits(scenario, policy) == pytest.approx([alone / 2] * 2, abs=1e-6)


@pytest.mark.parametrize("mean_term", [1e9, 2])
def test_one_provider_with_a_free_lease_earns_what_the_providers_model_does(mean_term):
    alone = sa.load(DUOPOLY, providers=1, supply=2, seasons=1, bid_prices=0, mean_term=mean_term)
    site = {"channels": 2, "mean_busy": 1, "mean_idle": 4}
    fixed = sa.load("providers-duopoly", providers=[site])
    expected = providers.profits(fixed, "list-price")
    assert economy.profits(alone, "equal-share") == pytest.approx(expected, abs=1e-6)
    mean, low, high = play(EconomySimulator, alone, [EqualShare(alone)], 200, 0).metrics["profit"]
    assert abs(mean - expected[0]) < high - low


@pytest.mark.parametrize("name", ["economy-duopoly", "economy-uniform"])
def test_the_equilibrium_ships_solved_and_leaves_little_to_gain(name, monkeypatch):
    monkeypatch.setattr(answers, "cached", None)
    found = economy.equilibrium(sa.load(name, name="renamed"))
    assert 0 <= found.gains.min() <= found.gains.max() < 0.01
    assert found.profits[0] == pytest.approx(found.profits[1])


def test_a_changed_economy_is_solved_or_says_that_it_has_not_settled(monkeypatch):
    scenario = sa.load(DUOPOLY, **TINY)
    found = economy.equilibrium(scenario)
    assert found.gains.max() < answers.tolerance_for(scenario).at(found.profits[0])
    monkeypatch.setattr(settling, "ROUNDS", {"logit": 1, "greedy": 1})
    with pytest.warns(sa.InputWarning, match="has not settled"):
        assert economy.equilibrium(sa.load(scenario, loyalty=0.3)).gains.min() > 0.01


def test_a_large_economy_simulates_and_has_no_exact_answers():
    large = sa.load(DUOPOLY, providers=12, supply=30, cap=4, seasons=[1, 2, 3], max_cycles=200)
    metrics = play(EconomySimulator, large, [EqualShare(large)] * 12, 4, 0).metrics
    assert (metrics["unsold"].mean, metrics["price_paid"].mean) == (6, 0.25)
    with pytest.raises(sa.InputError, match="past the exact solver's limit"):
        economy.profits(large, "equal-share")
    with pytest.raises(sa.InputError, match="for two providers"):
        economy.equilibrium(large)


def test_arrivals_and_auctions_come_at_times_that_ignore_the_bids():
    times = []
    for action in (8, 24):
        env, clock, seen = sa.parallel_env(DUOPOLY), 0, []
        env.reset(seed=1)
        while len(seen) < 200:
            info = env.step(dict.fromkeys(env.agents, action))[4]["provider_0"]
            seen += [clock] * int(info["auction"] + info["arrived_0"] + info["arrived_1"])
            clock += info["elapsed"]
        times.append(seen)
    assert times[0] == pytest.approx(times[1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cap": 4}, "above the supply"),
        ({"bid_prices": [1, 0.5]}, "must rise"),
        ({"mean_busy": 1e-9}, "between arrivals"),
        ({"price_levels": [2]}, "equal-share needs the level 1"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(sa.InputError, match=message):
        sa.load(DUOPOLY, **changes)
