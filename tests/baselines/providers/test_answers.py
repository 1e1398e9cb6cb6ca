import itertools

import numpy as np
import pytest
from provider_games import FixedLevels, Whimsical, random_game
from scipy.optimize import linprog

import spectrum_arena as sa
from spectrum_arena.baselines import providers, smdp
from spectrum_arena.baselines.providers import answers, mean_field
from spectrum_arena.baselines.providers.answers import game_for
from spectrum_arena.baselines.quoting import choice, iteration
from spectrum_arena.envs.lineup import play
from spectrum_arena.envs.providers import ProvidersSimulator
from spectrum_arena.envs.providers.rules import rules_for

DUOPOLY = sa.load("providers-duopoly")
ALONE = sa.load(DUOPOLY, providers=[DUOPOLY.providers[0].model_dump()])
# States; all at list price; best responses to that; the cartel; roughly, the equilibrium.
WORKED = [
    (ALONE, 23, [3.30835980], [5.69791461], 5.69791461, [5.698]),
    (DUOPOLY, 529, [2.68819003] * 2, [3.59908668] * 2, 7.41460017, [3.29] * 2),
    (
        sa.load("providers-uneven"),
        161,
        [3.02851033, 1.32460412],
        [4.52884046, 2.13315672],
        6.65051130,
        [4.22, 1.89],
    ),
    (sa.load("providers-trio"), 343, [1.29821665] * 3, [2.04313982] * 3, 6.14595971, [1.79] * 3),
]


@pytest.mark.parametrize(("scenario", "states", "listed", "responses", "most", "settled"), WORKED)
def test_worked_values(scenario, states, listed, responses, most, settled):
    naive, seats = ["list-price"] * len(listed), range(len(listed))
    assert game_for(scenario).states == states
    assert providers.profits(scenario, naive) == pytest.approx(listed, abs=1e-7)
    for seat in seats:
        response = providers.best_response(scenario, naive, seat)
        table = [response.policy if each == seat else "list-price" for each in seats]
        earned = [response.profit, providers.profits(scenario, table)[seat]]
        assert earned == pytest.approx([responses[seat]] * 2, abs=1e-7)
    cartel = providers.cartel(scenario)
    totals = [providers.profits(scenario, each).sum() for each in (cartel.policies, "cartel")]
    assert [cartel.profit, *totals] == pytest.approx([most] * 3, abs=1e-7)
    found = providers.equilibrium(scenario)
    assert found.profits == pytest.approx(settled, abs=0.015) and found.gains.max() < 1e-4
    assert providers.profits(scenario, found.policies) == pytest.approx(found.profits)
    best = [providers.best_response(scenario, found.policies, seat).profit for seat in seats]
    assert best - found.profits == pytest.approx(found.gains, abs=1e-8)


def test_worked_quotes_and_fixed_levels():
    chances = choice.win_chances(rules_for(DUOPOLY)[1], np.array([[3, 5]]))[1, 0]
    assert chances == pytest.approx([0.37566746, 0.03090220], abs=1e-8)
    table = [FixedLevels(DUOPOLY, levels) for levels in ((1.5, 1), (1, 1.25))]
    assert providers.profits(DUOPOLY, table) == pytest.approx([3.45167488, 2.48884231], abs=1e-7)
    assert providers.profits(DUOPOLY, ["list-price", "equilibrium"])[0] == pytest.approx(
        2.43, abs=0.01
    )
    levels = itertools.product(DUOPOLY.price_levels[2:5], repeat=2)
    fixed = [
        providers.profits(DUOPOLY, [FixedLevels(DUOPOLY, each, 1), "expert"])[0] for each in levels
    ]
    assert max(fixed) == pytest.approx(2.90, abs=0.01)
    assert providers.cartel(sa.load(ALONE, price_levels=[1])).profit == pytest.approx(3.87260624)


@pytest.mark.parametrize("seed", range(4))
def test_one_provider_at_one_level_is_the_hotspot(seed):
    game = random_game(2 * seed + 1, providers=1, price_levels=[1])
    shared = game.model_dump(include={"classes", "channel_capacity"})
    hotspot = sa.load({"model": "hotspot", **shared, **game.providers[0].model_dump()})
    assert providers.best_response(game, "naive", 0).profit == pytest.approx(
        smdp.solve(hotspot).profit
    )
    naive = smdp.evaluate_exactly(hotspot, smdp.CompleteSharing(hotspot))
    assert providers.profits(game, "list-price")[0] == pytest.approx(naive.profit)


@pytest.mark.parametrize("seed", range(6))
def test_simulated_profits_agree_with_exact_ones(seed):
    view = {"observation": "summary", "expert": "mean-field"} if seed == 5 else {}
    game = random_game(seed, providers=2 + seed // 4, max_cycles=4000, **view)
    table = [Whimsical(game, 10 * seed + seat) for seat in range(len(game.providers))]
    metrics = play(ProvidersSimulator, game, table, 150, seed).metrics
    for seat, exact in enumerate(providers.profits(game, table)):
        found = metrics[f"profit_{seat}"]
        assert abs(found.mean - exact) < found.high - found.low < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_the_best_response_to_random_rivals_equals_a_linear_programs(seed):
    """Occupancies of (state, one pure choice of everything), with joint quotes listed in full."""
    site = {"channels": 1, "mean_busy": 1, "mean_idle": 2}
    scenario = random_game(2 * seed, providers=3, price_levels=[1, 1.5])
    scenario = sa.load(scenario, providers=[site] * 3)
    game, terms = game_for(scenario), rules_for(scenario)[1]
    table = [Whimsical(scenario, seed + seat) for seat in range(3)]
    strategies = answers.ProvidersAnswers(scenario).strategies(table)
    own, columns, incomes = game.seats[0], [], []
    joint = np.array(list(itertools.product(range(3), repeat=3)))
    for *quotes, way in itertools.product(range(3), range(3), range(1, 3)):
        chosen = np.eye(3)[np.array(quotes)[:, None] * own.room]
        evictions = np.eye(terms.actions)[np.minimum(way, own.last_eviction)]
        played = [type(strategies[0])(chosen, evictions), *strategies[1:]]
        likelihood = np.prod([each.quotes[..., joint[:, s]] for s, each in enumerate(played)], 0)
        wins = np.einsum("ksj,kjp->pks", likelihood, choice.win_chances(terms, joint))
        moves, rates = game.moves(played, wins)
        columns.append(moves.toarray() - np.diag(rates))
        incomes.append(game.income(0, played, chosen * wins[0][..., None]))
    balance = np.vstack([np.vstack(columns).T, np.ones(len(columns) * game.states)])
    best = linprog(-np.concatenate(incomes), A_eq=balance, b_eq=np.eye(len(balance))[-1])
    assert providers.best_response(scenario, table, 0).profit == pytest.approx(-best.fun, abs=1e-6)


def test_a_best_response_among_over_100000_states_and_a_refusal_past_the_limit():
    small = sa.load("providers-trio").providers[0].model_dump()
    scenario = sa.load(DUOPOLY, providers=[small | {"channels": 3}] * 3, price_levels=[1, 1.5])
    assert game_for(scenario).states > 100_000
    response = providers.best_response(scenario, "list-price", 1)
    table = [sa.baseline(scenario, "naive"), response.policy, sa.baseline(scenario, "naive")]
    found = play(ProvidersSimulator, scenario, table, 100, 0).metrics["profit_1"]
    assert abs(found.mean - response.profit) < found.high - found.low
    for call, cause in (
        (lambda: providers.equilibrium(scenario), "equilibrium solver's limit"),
        (lambda: providers.best_response(sa.load("providers-city"), "naive", 0), "joint states"),
    ):
        with pytest.raises(sa.InputError, match=cause):
            call()


def test_what_did_not_converge_is_no_equilibrium(monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_ROUNDS", 25)
    with pytest.raises(sa.InputError, match="found no equilibrium"):
        sa.baseline("providers-duopoly", "equilibrium", loyalty=0.26)


@pytest.mark.parametrize("loyalty", [1e-3, 0.25, 50])
def test_the_integral_over_average_rivals_equals_the_sum(loyalty):
    terms = rules_for(random_game(1, providers=4, loyalty=loyalty))[1]
    rivals = np.random.default_rng(0).dirichlet(np.ones(4), (3, 2))
    summed = choice.Choice(terms).ours(list(rivals[:, :, None]), 1)[:, 0]
    assert choice.chances_against_averages(terms, rivals) == pytest.approx(summed, abs=1e-9)


def test_the_mean_field_is_optimal_alone_and_beats_list_prices_in_company():
    assert providers.profits(ALONE, [mean_field.mean_field(ALONE)])[0] == pytest.approx(
        5.6979, abs=1e-3
    )
    for name in ("providers-duopoly", "providers-uneven"):
        exact = answers.ProvidersAnswers(sa.load(name))
        policies = [sa.baseline(name, each) for each in ("mean-field", "naive")]
        gains = [exact.gains([policy] * 2, [0, 1]) for policy in policies]
        assert (gains[0] > 1e-3).all() and (gains[0] < gains[1] / 2).all()
