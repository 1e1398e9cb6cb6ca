import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.dpass import OperatorSimulator, best_response, run_auction
from spectrum_arena.envs.lineup import moves

THREE_UNLIKE = {
    "users": 5,
    "increments": "diminishing",
    "half_rate": [3e6, 4e6, 5e6, 6e6, 7e6],
    "price_sensitivity": [2, 3, 4, 5, 6],
    "operators": [
        {"stations": [100, 500], "bandwidth": 3e6, "fixed_cost": 0.1, "bandwidth_price": 1e-8},
        {"stations": [450], "bandwidth": 6e6, "fixed_cost": 0.3},
        {"stations": [600], "bandwidth": 4e6},
    ],
}
SCENARIOS = [
    pytest.param(sa.load(name, **overrides), id=f"{name}-{len(overrides)}")
    for name in ("dpass-contested", "dpass-continuous")
    for overrides in ({}, THREE_UNLIKE)
]


def played(scenario, policy, copies=200):
    world = OperatorSimulator(scenario, copies)
    return world, moves(world, [sa.baseline(scenario, policy)] * len(scenario.operators), 0)


@pytest.mark.parametrize("policy", ["random", "myopic"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_rules_hold_in_every_round(scenario, policy):
    world, episode = played(scenario, policy)
    now, returns = world.now, 0
    standing = np.zeros_like(now.standing)
    holder = np.full_like(now.holder, -1)
    for move in episode:
        assert now.share.min() >= 0 and now.share.sum(axis=2).max() <= 1 + 1e-9
        assert (now.standing >= standing).all() and now.standing.max() <= 0.99
        assert (now.holder == holder)[standing == 0.99].all()
        step = 0.1 * (1 - standing if scenario.increments == "diminishing" else standing)
        taken = (now.holder != holder) & (holder >= 0)
        assert (now.standing >= np.minimum(standing + step, 0.99) - 1e-12)[taken].all()
        assert not move.step.truncated[move.live].any()
        standing = now.standing.copy()
        holder = now.holder.copy()
        returns = returns + move.step.rewards
        for seat, operator in enumerate(scenario.operators):
            earned = (holder == seat) * standing * (now.price[:, seat] - operator.fixed_cost)
            charge = operator.bandwidth * operator.bandwidth_price
            assert returns[:, seat] == pytest.approx(earned.sum(axis=1) - charge)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_myopic_earns_in_the_env_what_the_stand_alone_auction_gives_it(scenario):
    world, episode = played(scenario, "myopic")
    returns = sum(move.step.rewards * move.live[:, None] for move in episode)
    alone = [
        run_auction(scenario, *setting).profits
        for setting in zip(world.positions, world.now.bandwidth, world.now.rank, strict=True)
    ]
    assert returns == pytest.approx(np.array(alone), abs=1e-4)


def literal_auction(positions):
    """Section III-B for the contested scenario, solving every operator's round afresh."""
    gaps = np.abs(positions - [[450], [550]]).clip(min=1)
    standing, holder = np.zeros(8), np.full(8, -1)
    while True:
        offers = []
        for seat, efficiency in enumerate(np.log2(1 + 2 * (gaps / 250) ** -2)):
            floors = np.where(standing == 0.99, 2, np.minimum(1.1 * standing, 0.99))
            held = holder == seat
            offers.append(
                best_response(efficiency, 5e6, 0.3, np.where(held, standing, floors), held)
            )
        bids = np.array([offer.acceptances for offer in offers])
        winner = np.where(bids.max(axis=0) > 0, bids.argmax(axis=0), -1)
        if (winner == holder).all() and (bids.max(axis=0) < standing + 1e-6).all():
            return [offer.income for offer in offers]
        standing, holder = bids.max(axis=0), winner


def test_the_auction_equals_a_literal_reading():
    for positions in np.random.default_rng(0).uniform(0, 1000, (60, 8)):
        result = run_auction(sa.load("dpass-contested"), positions, 5e6)
        assert result.incomes == pytest.approx(literal_auction(positions), abs=1e-5)


@pytest.mark.parametrize("ranks", [(0, 1), (1, 0)])
def test_a_tie_goes_by_rank(ranks):
    free = sa.load("dpass-contested", users=1, **{"operators.*.fixed_cost": 0})
    assert run_auction(free, [480], 5e6, ranks).holder_history[0, 0] == ranks.index(0)


def test_the_papers_bidder_is_exploitable_and_collusion_pays():
    def income(policy, opponents):
        return sa.evaluate("dpass-contested", policy, 2000, opponents=opponents).mean

    assert income("myopic", "myopic") == pytest.approx(0.787, abs=0.02)
    assert income("always-lock", "myopic") == pytest.approx(0.911, abs=0.02)
    assert income("nearest-only", "self") == pytest.approx(0.925, abs=0.02)
