import itertools

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import smdp

SECTION_V_B = {"channels": 2, "classes.*.service_rate": 0.5}


def unit_hotspot(channels, **extra):
    customer = {"bandwidth": 1, "arrival_rate": 1, "service_rate": 1, "price": 1, **extra}
    sizes = {"channels": channels, "channel_capacity": 1, "mean_busy": 1, "mean_idle": 1}
    return sa.load({"model": "hotspot", **sizes, "classes": [customer]})


@pytest.mark.parametrize(
    ("name", "optimum", "sharing"),
    [
        ("hotspot-small", 4.35926751, 3.47324259),
        ("hotspot-paper", 0.31446221, 0.12377875),
        ("hotspot-busy", 1.83599637, 0.15212216),
        ("hotspot-qos", 4.30729322, 3.47324259),
    ],
)
def test_worked_profits(name, optimum, sharing):
    scenario = sa.load(name)
    solution = smdp.solve(scenario)
    assert solution.profit == pytest.approx(optimum, abs=1e-7)
    assert smdp.evaluate_exactly(scenario, solution.policy).profit == pytest.approx(
        optimum, abs=1e-7
    )
    naive = sa.baseline(scenario, "naive")
    assert smdp.evaluate_exactly(scenario, naive).profit == pytest.approx(sharing, abs=1e-7)


def test_profit_peaks_at_three_channels():
    best, profits = smdp.best_channels(sa.load("hotspot-paper"), 5)
    assert best == 3
    expected = [-0.055389, 0.087240, 0.314462, 0.045838, -0.776176]
    assert list(profits.values()) == pytest.approx(expected, abs=1e-6)


def test_dropping_is_the_true_share_unless_the_papers_is_asked_for():
    assert smdp.solve(unit_hotspot(2)).dropping == pytest.approx((5 / 12,))
    assert smdp.solve(unit_hotspot(2), dropping="paper").dropping == pytest.approx((19 / 44,))


def test_the_constrained_optimum_is_randomised_whatever_deterministic_says():
    scenario = unit_hotspot(1, refund=2, max_blocking=0.8)
    solution = smdp.solve(scenario)
    assert (solution.profit, *solution.blocking) == pytest.approx((-0.1, 0.8))
    room_for_an_arrival = np.tile(np.float32([0, 1, 1, 0, 1, 1, 1]), (4000, 1))
    solution.policy.seed(0)
    actions, _ = solution.policy.predict(room_for_an_arrival, deterministic=True)
    assert actions.mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("dropping", ["share", "paper"])
def test_both_programs_give_the_worked_constrained_profit(dropping):
    scenario = sa.load("hotspot-paper", **SECTION_V_B, **{"classes.*.max_blocking": 0.24})
    assert smdp.solve(scenario, dropping=dropping).profit == pytest.approx(0.27865231, abs=1e-7)


def test_infeasible_limits_are_named():
    with pytest.raises(smdp.InfeasibleLimitsError, match=r"classes\.2\.max_blocking = 0\.21"):
        smdp.solve(sa.load("hotspot-paper", **SECTION_V_B, **{"classes.*.max_blocking": 0.21}))
    with pytest.raises(ValueError, match=r"keep classes\.1\.max_blocking = 0\.01;"):
        smdp.solve(sa.load("hotspot-qos", **{"classes.1.max_blocking": 0.01}))


def test_admitting_nobody_is_warned_of():
    with pytest.warns(UserWarning, match="admitting nobody"):
        solution = smdp.solve(sa.load("hotspot-small", **{"classes.0.max_dropping": 0.01}))
    assert solution.blocking[0] == pytest.approx(1)


def test_a_hotspot_that_is_never_interrupted_blocks_as_erlang_says():
    scenario = sa.load(unit_hotspot(1, arrival_rate=2), channel_capacity=3, mean_idle=1e9)
    assert smdp.solve(scenario).blocking[0] == pytest.approx((8 / 6) / (1 + 2 + 2 + 8 / 6))


def test_too_many_states_are_refused_before_they_are_built():
    with pytest.raises(ValueError, match="states is past"):
        smdp.solve(sa.load("hotspot-paper", channels=64))


def test_a_random_policy_without_probabilities_gets_no_exact_figure():
    class Coin:
        rng = np.random.default_rng(0)

        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            return self.rng.integers(2, size=len(observation)), None

    assert sa.evaluate("hotspot-small", Coin(), episodes=5).exact is None


def listed_value_iteration(scenario):
    """The paper's model, with every channel listed and every eviction tried."""
    kinds, capacity = scenario.classes, scenario.channel_capacity
    widths = np.array(scenario.bandwidths)
    refunds = np.array([kind.refund for kind in kinds])
    mixes = [np.array(mix) for mix in itertools.product(range(7), repeat=len(kinds))]
    states = [
        (mix, np.array(idle))
        for idle in itertools.product((0, 1), repeat=scenario.channels)
        for mix in mixes
        if widths @ mix <= capacity * sum(idle)
    ]
    index = {(*mix, *idle): place for place, (mix, idle) in enumerate(states)}
    events = []  # (state, rate, [(next state, cost), ...])
    for place, (mix, idle) in enumerate(states):
        for kind, one, count in zip(kinds, np.eye(len(kinds), dtype=int), mix, strict=True):
            admitted = index.get((*(mix + one), *idle), place)
            events.append((place, kind.arrival_rate, [(place, 0), (admitted, 0)]))
            if count:
                events.append((place, count * kind.service_rate, [(index[*(mix - one), *idle], 0)]))
        for channel, flip in enumerate(np.eye(scenario.channels, dtype=int)):
            after = idle ^ flip
            room = capacity * after.sum()
            options = [
                (index[*kept, *after], refunds @ (mix - kept))
                for kept in mixes
                if (kept <= mix).all()
                and widths @ kept <= room
                and (widths @ kept + widths[kept < mix] > room).all()
            ]
            mean = (scenario.mean_idle if idle[channel] else scenario.mean_busy)[channel]
            events.append((place, 1 / mean, options))
    fees = np.array([mix @ [kind.fee for kind in kinds] for mix, _ in states])
    values, drift = np.zeros(len(states)), np.arange(2.0)
    while np.ptp(drift) > 1e-9:
        drift = fees.copy()
        for place, rate, options in events:
            drift[place] += rate * (max(values[to] - cost for to, cost in options) - values[place])
        values += drift / 20
    return drift.mean() - scenario.lease


@pytest.mark.parametrize("seed", range(5))
def test_the_solver_equals_value_iteration_over_listed_channels(seed):
    rng = np.random.default_rng(seed)
    keys = ("arrival_rate", "service_rate", "price", "refund")
    classes = [
        {"bandwidth": width, **dict(zip(keys, rng.uniform(0.5, 2, 4), strict=True))}
        for width in (1, 2 + seed % 2)
    ]
    means = {key: rng.choice([0.5, 2.0], 2).tolist() for key in ("mean_busy", "mean_idle")}
    scenario = sa.load("hotspot-small", classes=classes, **means)
    assert smdp.solve(scenario).profit == pytest.approx(listed_value_iteration(scenario), abs=1e-8)
