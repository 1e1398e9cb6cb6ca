import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.baselines.dpass import equilibrium
from spectrum_arena.baselines.dpass.bimatrix import lemke_howson
from spectrum_arena.baselines.dpass.buyers import BestPurchase, Equilibrium
from spectrum_arena.envs.dpass import PurchaseSimulator
from spectrum_arena.envs.dpass.purchase_simulator import games_of, leader_view

# Cheap and scarce bandwidth, so that purchases are often scaled down and often mixed.
SMALL = sa.load(
    "dpass-purchase",
    bandwidth=8e6,
    units=8,
    max_purchase=6,
    operators=[
        {"stations": [450], "fixed_cost": 0.4, "bandwidth_price": 1.1e-7},
        {"stations": [550], "fixed_cost": 0.3, "bandwidth_price": 1.3e-7},
    ],
).for_evaluation()
DRAWS = 60


@pytest.fixture(scope="module")
def played():
    """The observations, and whole tables by seat from playing every pair of purchases."""
    world = PurchaseSimulator(SMALL, DRAWS)
    seen = world.reset(0)
    rewards = [world.step(np.tile(pair, (DRAWS, 1))).rewards for pair in np.ndindex(7, 7)]
    return seen, np.stack(rewards, axis=1).reshape(DRAWS, 7, 7, 2), world.leader


def regret(table, first, second):
    rows, columns = table[..., 0] @ second, first @ table[..., 1]
    return max(rows.max() - first @ rows, columns.max() - second @ columns)


def test_the_expert_plays_the_stated_equilibrium_and_mixes_only_where_it_must(played):
    seen, tables, leaders = played
    chances = np.stack([Equilibrium(SMALL).probabilities(seen[:, seat]) for seat in (0, 1)], 1)
    mixed = 0
    for table, both, leader in zip(tables, chances, leaders, strict=True):
        assert regret(table, *both) < 2e-6
        pure = [pair for pair in np.ndindex(7, 7) if regret(table, *np.eye(7)[list(pair)]) < 1e-7]
        if pure:
            least = min(pure, key=lambda pair: (pair[1 - leader], pair[leader]))
            assert np.array_equal(both, np.eye(7)[list(least)])
        mixed += not pure
    assert 3 < mixed < DRAWS - 3


def test_the_choice_survives_a_change_in_the_last_digits(played):
    views = leader_view(SMALL, played[0][:, 0])
    games, nudged = games_of(SMALL, views), games_of(SMALL, views)
    nudged.efficiency[:] *= 1 + 1e-13 * np.random.default_rng(0).normal(size=games.efficiency.shape)
    found = [equilibrium.equilibria(SMALL, each) for each in (games, nudged)]
    assert found[0] == pytest.approx(found[1], abs=1e-3)


def test_a_wrong_mixture_is_refused(played, monkeypatch):
    def even(table):
        return [np.full(size, 1 / size) for size in table.shape[:2]]

    monkeypatch.setattr(equilibrium, "lemke_howson", even)
    with pytest.raises(sa.InputError, match="no equilibrium"):
        equilibrium.equilibria(SMALL, games_of(SMALL, leader_view(SMALL, played[0][:, 0])))


def test_lemke_howson_solves_a_worked_game_and_tables_full_of_ties():
    first, second = lemke_howson(np.array([[[3, 0], [0, 1]], [[0, 2], [1, 0]]]))
    assert [*first, *second] == pytest.approx([2 / 3, 1 / 3, 1 / 4, 3 / 4])
    rng = np.random.default_rng(0)
    for _ in range(300):
        table = rng.integers(-1, 2, (*rng.integers(1, 7, 2), 2))
        assert regret(table, *lemke_howson(table)) < 1e-12


@pytest.mark.parametrize("seat", [0, 1])
def test_the_response_to_a_random_or_a_fixed_rival_follows_the_table(played, seat):
    seen, tables, _ = played
    own = tables[..., 1].swapaxes(1, 2) if seat else tables[..., 0]
    for name, expected in {"random": own.mean(axis=2), "abstain": own[..., 0]}.items():
        response = BestPurchase(SMALL, [sa.baseline(SMALL, name)] * 2, seat)
        assert response.expected_profits(seen[:, seat]) == pytest.approx(expected, abs=1e-12)


def test_a_rival_that_hides_its_chances_is_named(played):
    class Coin:
        rng = np.random.default_rng(0)

        def predict(self, observation, **_):
            return self.rng.integers(2, size=len(observation)), None

    with pytest.warns(sa.InputWarning, match="lower bound"):
        BestPurchase(SMALL, [Coin()] * 2, 0).predict(played[0][:3, 0])


def test_exploitability_is_the_tables_gain(played):
    result = train.exploitability(SMALL, "abstain", episodes=DRAWS, seed=0)
    tables = played[1]
    gains = [tables[:, :, 0, 0].max(axis=1).mean(), tables[:, 0, :, 1].max(axis=1).mean()]
    assert [gain.mean for gain in result.gains.values()] == pytest.approx(gains)
    assert result.method == "payoff table"
    assert set(result.responses.values()) == {"exact best response"}
