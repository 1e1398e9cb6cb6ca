import json
import pickle
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.market import (
    MarketSimulator,
    clear_book,
    double_auction,
    register_mechanism,
)

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_auction.py"
EFFICIENT = ("uniform", "pay-as-bid", "vcg")
LONG = ([9, 7, 5, 2], [3, 2, 4, 1], [1, 3, 4, 8], [2, 2, 3, 5])
UNITS = ([9, 8, 7], 1, [1, 2], 1)
PAIR = ([6], [2], [2], [2])


def best_pair(bid_prices, bid_sizes, ask_prices, ask_sizes, rng):
    bought, sold = np.zeros_like(bid_sizes), np.zeros_like(ask_sizes)
    buyer, seller = bid_prices.argmax(), ask_prices.argmin()
    bought[buyer] = sold[seller] = 1
    price = rng.uniform(0, bid_prices[buyer])
    return bought, sold, price * bought, price * sold


def started(copies=2, seed=0, **settings):
    simulator = MarketSimulator(sa.load("market-small", **settings), copies)
    simulator.reset(seed)
    return simulator


def actions(rounds, copies=2):
    return np.random.default_rng(5).uniform(-1, 1, (rounds, copies, 16, 8)).astype(np.float32)


def random_books(count):
    """Small books with many ties, and with empty orders and sides."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        bids, asks = rng.integers(0, 6, 2)
        yield [rng.integers(0, *each) for each in ((9, bids), (5, bids), (7, asks), (5, asks))]


def best_welfare(bid_prices, bid_sizes, ask_prices, ask_sizes):
    """Try every volume."""
    values = np.sort(np.repeat(bid_prices, bid_sizes))[::-1]
    costs = np.sort(np.repeat(ask_prices, ask_sizes))
    volumes = range(min(len(values), len(costs)) + 1)
    return max(values[:volume].sum() - costs[:volume].sum() for volume in volumes)


@pytest.mark.parametrize(
    ("rule", "book", "paid", "received"),
    [
        ("uniform", LONG, [15, 10, 10, 0], [10, 10, 15, 0]),
        ("pay-as-bid", LONG, [27, 14, 10, 0], [2, 6, 12, 0]),
        ("vcg", LONG, [14, 10, 8, 0], [10, 10, 17, 0]),
        ("uniform", UNITS, [7.5, 7.5, 0], [7.5, 7.5]),
        ("vcg", UNITS, [7, 7, 0], [8, 8]),
        ("trade-reduction", UNITS, [8, 0, 0], [2, 0]),
        ("uniform", PAIR, [8], [8]),
        ("vcg", PAIR, [4], [12]),
    ],
)
def test_worked_payments(rule, book, paid, received):
    outcome = clear_book(rule, *book)
    assert outcome.paid.tolist() == paid
    assert outcome.received.tolist() == received


@pytest.mark.parametrize("rule", EFFICIENT)
def test_the_fills_give_the_best_welfare(rule):
    for bids, demand, asks, supply in random_books(300):
        bought, sold, _, _ = clear_book(rule, bids, demand, asks, supply)
        assert bids @ bought - asks @ sold == best_welfare(bids, demand, asks, supply)
        assert bought.sum() == sold.sum()
        assert (bought <= demand).all() and (sold <= supply).all()


def test_the_uniform_price_is_the_middle_of_all_prices_that_clear():
    for bids, demand, asks, supply in random_books(300):
        bought, sold, paid, received = clear_book("uniform", bids, demand, asks, supply)
        clearing = []
        for price in range(10):
            nobody_regrets = (bids[bought > 0] >= price).all() and (asks[sold > 0] <= price).all()
            more_demand = (bids[bought < demand] > price).any()
            more_supply = (asks[sold < supply] < price).any()
            if nobody_regrets and not more_demand and not more_supply:
                clearing.append(price)
        middle = (clearing[0] + clearing[-1]) / 2
        assert np.array_equal(paid, middle * bought)
        assert np.array_equal(received, middle * sold)


def test_pay_as_bid_leaves_the_traders_nothing():
    for bids, demand, asks, supply in random_books(300):
        bought, sold, paid, received = clear_book("pay-as-bid", bids, demand, asks, supply)
        assert np.array_equal(paid, bids * bought)
        assert np.array_equal(received, asks * sold)


def test_vcg_leaves_each_trader_the_welfare_that_its_order_adds():
    for bids, demand, asks, supply in random_books(300):
        bought, sold, paid, received = clear_book("vcg", bids, demand, asks, supply)
        best = best_welfare(bids, demand, asks, supply)
        for gain, others in zip(
            bids * bought - paid, 1 - np.eye(len(bids), dtype=int), strict=True
        ):
            assert gain == best - best_welfare(bids, demand * others, asks, supply)
        for gain, others in zip(
            received - asks * sold, 1 - np.eye(len(asks), dtype=int), strict=True
        ):
            assert gain == best - best_welfare(bids, demand, asks, supply * others)


def test_trade_reduction_is_the_double_auction():
    for seed, book in enumerate(random_books(300)):
        outcome = clear_book("trade-reduction", *book, seed)
        clearing = double_auction(*book, seed)
        assert np.array_equal(outcome.bought, clearing.bought)
        assert np.array_equal(outcome.sold, clearing.sold)
        assert np.array_equal(outcome.paid, clearing.bought * (clearing.buy_price or 0))
        assert np.array_equal(outcome.received, clearing.sold * (clearing.sell_price or 0))


def test_chatterjee_and_samuelsons_equilibrium():
    rng = np.random.default_rng(0)
    grid = (np.arange(42) + 0.5) / 42

    def mean_gains(value, bid):
        gains = np.zeros(2)
        for cost in (np.arange(41) + 0.5) / 41:
            outcome = clear_book("uniform", [bid], 1, [2 * cost / 3 + 1 / 4], 1, rng)
            gains[0] += value * outcome.bought[0] - outcome.paid[0]
            gains[1] += outcome.received[0] - cost * outcome.sold[0]
        return gains / 41

    gains = np.mean([mean_gains(value, 2 * value / 3 + 1 / 12) for value in grid], axis=0)
    assert gains == pytest.approx([9 / 128, 9 / 128], abs=1e-3)  # the error of the grid
    bids = 2 * 0.8 / 3 + 1 / 12 + np.array([-0.16, -0.08, 0, 0.08, 0.16])
    assert np.argmax([mean_gains(0.8, bid)[0] for bid in bids]) == 2


@pytest.mark.parametrize("rebate", [True, False])
@pytest.mark.parametrize("rule", ["trade-reduction", *EFFICIENT, "best-pair"])
def test_money_is_accounted_for_and_the_broker_bears_a_deficit(rule, rebate):
    register_mechanism("best-pair", best_pair)
    simulator = started(mechanism=rule, rebate=rebate, funds=0.5, tenure="permanent")
    now = simulator.now
    keys = simulator.interface.info_keys
    surpluses = []
    for action in actions(15):
        before = now.funds.copy()
        step = simulator.step(action)
        cash = now.received - now.paid
        surplus = step.infos[:, :1, keys.index("broker_surplus")]
        assert np.allclose(surplus, -cash.sum(axis=1, keepdims=True))
        assert np.allclose(step.rewards, cash + step.infos[..., keys.index("utility")])
        assert np.allclose(now.funds, before + cash + rebate * surplus.clip(0) / 16)
        assert (now.paid <= before + 1e-12).all()
        assert (now.holdings.sum(axis=1) == 32).all()
        surpluses.append(surplus)
    assert (np.min(surpluses) < -1e-9) == (rule == "vcg")


def test_the_reference_price_follows_the_mean_payments():
    simulator = started(mechanism="pay-as-bid", channels=1, reference_price="last")
    simulator.step(actions(1)[0, ..., :2])
    now = simulator.now
    middle = (now.paid.sum(axis=1) + now.received.sum(axis=1)) / 2 / now.volume[:, 0]
    assert np.allclose(now.reference[:, 0], middle)


@pytest.mark.parametrize("rule", ["pay-as-bid", "vcg"])
def test_the_step_table_gives_each_order_its_own_price(rule):
    table = sa.step_table("market-small", "random", opponents="self", max_cycles=5, mechanism=rule)
    cash = 0
    for channel in range(4):
        signs = np.where(table[f"action_side_{channel}"] == "buy", -1, 1)
        prices = np.nan_to_num(table[f"result_clearing_price_{channel}"])
        cash += signs * table[f"result_fill_{channel}"] * prices
    assert cash.any()
    assert np.allclose(cash + table["info_utility"], table["reward"])


@pytest.mark.parametrize("rule", EFFICIENT)
def test_a_users_copy_of_a_rule_gives_the_same_episode(rule):
    register_mechanism("copied", partial(clear_book, rule))
    built_in, copied = started(mechanism=rule), started(mechanism="copied")
    for action in actions(20):
        for ours, theirs in zip(built_in.step(action), copied.step(action), strict=True):
            assert np.allclose(ours, theirs, rtol=1e-6, atol=1e-10)
    assert np.array_equal(built_in.chance, copied.chance)


def test_a_rules_lottery_belongs_to_the_copy():
    register_mechanism("best-pair", best_pair)
    batch = started(mechanism="best-pair")
    single = started(1, seed=1, mechanism="best-pair")
    for action in actions(5):
        single = pickle.loads(pickle.dumps(single))
        assert np.array_equal(batch.step(action).rewards[1], single.step(action[1:]).rewards[0])


def test_a_rule_gets_fresh_draws_and_cannot_change_the_book():
    draws = []

    def meddling(*arguments):
        outcome = clear_book("vcg", *arguments[:4])
        draws.append(arguments[4].random())
        for array in arguments[:4]:
            array[:] = 0
        return outcome

    register_mechanism("meddling", meddling)
    built_in, meddled = started(mechanism="vcg"), started(mechanism="meddling")
    for action in actions(3):
        assert np.array_equal(built_in.step(action).rewards, meddled.step(action).rewards)
    assert len(set(draws)) == 3 * 2 * 4


def test_a_rule_sees_no_empty_order_or_side():
    register_mechanism("best-pair", best_pair)
    assert clear_book("best-pair", [9, 5], [0, 1], [1], 1).bought.tolist() == [0, 1]
    assert clear_book("best-pair", [9], 1, [1], 0).bought.tolist() == [0]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "must return bought, sold, paid and received, not None"),
        (([1, 0], [1], [0], [0]), "bought as one number for each of 1 orders"),
        (([1], [1], ["1"], [0]), "paid as one number"),
        (([3], [3], [0], [0]), r"bought\[0\] = 3, but a fill must be from 0 to its order's size"),
        (([0], [-1], [0], [0]), r"sold\[0\] = -1, but a fill must be from 0"),
        (([0.5], [0.5], [0], [0]), "whole number"),
        (([2], [1], [0], [0]), "bought 2 and sold 1"),
        (([1], [1], [np.nan], [0]), r"paid\[0\] = nan, but it must be finite"),
        (([1], [1], [0], [np.inf]), r"received\[0\] = inf"),
        (([1], [1], [6.001], [0]), "no buyer may pay more than its bid"),
        (([0], [0], [1], [0]), "no buyer may pay more than its bid"),
        (([1], [1], [0], [-1]), "no seller may be charged"),
    ],
)
def test_a_breach_names_the_rule_and_shows_the_book(returned, message):
    register_mechanism("broken", lambda *arguments: returned)
    with pytest.raises(sa.InputError, match=f"'broken' .*{message}") as raised:
        clear_book("broken", *PAIR)
    assert "bid_prices=[6.0], bid_sizes=[2], ask_prices=[2.0], ask_sizes=[2]" in str(raised.value)


@pytest.mark.parametrize(
    ("fail", "error"), [(lambda: None, sa.InputError), (lambda: 1 / 0, ZeroDivisionError)]
)
def test_a_failure_in_the_last_book_leaves_the_whole_state(fail, error):
    calls = []

    def flaky(*arguments):
        calls.append(None)
        return fail() if len(calls) == 16 else best_pair(*arguments)

    def snapshot():
        streams = (simulator.chance, simulator.world)
        return pickle.dumps((simulator.now, simulator.links, simulator.steps, streams))

    register_mechanism("flaky", flaky)
    simulator = started(mechanism="flaky")
    first, second = actions(2)
    simulator.step(first)
    before = snapshot()
    with pytest.raises(error, match=r"'flaky'.*The book was"):
        simulator.step(second)
    assert snapshot() == before


def test_bad_names_are_refused():
    with pytest.raises(sa.InputError, match=r"no mechanism is registered as 'dutch'.*uniform"):
        sa.load("market-small", mechanism="dutch")
    with pytest.raises(sa.InputError, match="given by name"):
        clear_book(best_pair, *PAIR)
    with pytest.raises(sa.InputError, match="built-in"):
        register_mechanism("vcg", best_pair)


def test_stored_keys_follow_the_rules_code_and_ignore_the_default():
    assert "mechanism" not in sa.load("market-small", mechanism="trade-reduction").model_dump()
    assert sa.load("market-small", mechanism="vcg").keys_not_in_suites() == ["mechanism"]
    register_mechanism("edited", best_pair)
    scenario = sa.load("market-small", mechanism="edited")
    before = scenario.registered_code()
    register_mechanism("edited", lambda *arguments: clear_book("vcg", *arguments))
    assert scenario.registered_code() != before


def step_once(view):
    """Play one round in a view, under the rule "counted"."""
    if view in ("parallel_env", "env"):
        env = getattr(sa, view)("market-small", mechanism="counted")
        env.reset(seed=0)
        chosen = dict(zip(env.agents, actions(1)[0, 0], strict=True))
        if view == "parallel_env":
            env.step(chosen)
            return
        for action in chosen.values():
            env.step(action)
    elif view == "gym_env":
        env = sa.gym_env("market-small", opponents="random", mechanism="counted")
        env.reset(seed=0)
        env.step(actions(1)[0, 0, 0])
    else:
        env = getattr(sa, view)("market-small", 1, "self", mechanism="counted")
        env.reset()
        env.step(actions(1)[0, 0])


@pytest.mark.parametrize("view", ["parallel_env", "env", "gym_env", "vector_env", "sb3_env"])
def test_every_view_clears_by_a_users_rule(view):
    if view == "sb3_env":
        pytest.importorskip("stable_baselines3")
    books = []

    def counted(*arguments):
        books.append(arguments)
        return best_pair(*arguments)

    register_mechanism("counted", counted)
    step_once(view)
    assert len(books) == 4


def test_the_examples_rule_splits_each_pairs_gain():
    runpy.run_path(str(EXAMPLE))
    outcome = clear_book("split", [7, 9], [2, 1], [1, 4], [2, 2])
    assert outcome.paid.tolist() == [4 + 5.5, 5]
    assert outcome.received.tolist() == [5 + 4, 5.5]


def test_the_command_varies_a_users_rule_on_two_workers(cli):
    asked = ("evaluate", "market-small", "--import", EXAMPLE, "--policy", "random", "--json")
    asked += ("--vary", "mechanism=split,pay-as-bid", "--set", "max_cycles=3", "--episodes", 2)
    status, printed, error = cli(*asked, "--workers", 2)
    assert status == 0, error
    rows = json.loads(printed)["rows"]
    surplus = {row["mechanism"]: row["mean"] for row in rows if row["metric"] == "broker_surplus"}
    assert surplus["split"] == pytest.approx(0, abs=1e-9)
    assert surplus["pay-as-bid"] > 0.1
