"""Each declared field holds what it says, by the simulator's state and not by its encoder."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.catalogue.environments import simulator
from spectrum_arena.envs.interface import laid_out
from spectrum_arena.envs.mesh.admission.simulator import feasibility_for
from spectrum_arena.evaluation import conformance

COPIES, STEPS = 3, 25
ONE = {"channels": 2, "mean_busy": 1, "mean_idle": 2}
UNEQUAL = [
    {"stations": [300], "fixed_cost": 0.1, "bandwidth_price": 1e-8},
    {"stations": [600], "fixed_cost": 0.2, "bandwidth_price": 2e-8},
]
LICENSED = [each | {"bandwidth": size} for each, size in zip(UNEQUAL, (6e6, 4e6), strict=True)]
UNLIKE_USERS = {"users": 3, "half_rate": [2e6, 5e6, 3e6]}
SMALL_POOL = {"mesh-admission-unseen": {"train_networks": 4}}
CASES = [
    *((name, SMALL_POOL.get(name, {})) for name in sa.scenarios()),
    ("hotspot-small", {"mean_idle": [2, 5]}),
    ("hotspot-small", {"periods": "pareto", "mean_busy": [1, 3]}),
    ("providers-duopoly", {"providers": [ONE]}),
    ("providers-uneven", {"observation": "summary", "expert": "list-price"}),
    ("economy-duopoly", {"providers": 3, "seasons": 1}),
    ("economy-duopoly", {"providers": 1}),
    ("market-small", {"fading": "sampled", "users": 4, "frames": 8}),
    ("dpass-contested", UNLIKE_USERS | {"operators": LICENSED}),
    ("dpass-purchase", {"operators": UNEQUAL}),
    ("sps-paper", UNLIKE_USERS | {"sessions": 3}),
]


def one_hot(index, size):
    return np.arange(size) == index


def worth_choosing(scenario, customers, free, event, quotes, size):
    """The mask: a quote where the arrival fits, or each way to evict just enough."""
    widths = np.array([kind.bandwidth for kind in scenario.classes])
    if event >= 0:
        return np.arange(size) <= quotes * (free >= widths[event])
    ways = 0
    for way in map(np.array, np.ndindex(*customers + 1) if free < 0 else ()):
        ways += 0 <= free + way @ widths < widths[way > 0].min(initial=widths.max())
    return np.arange(size) <= ways


def hotspot(world, copy, seat):
    scenario, now = world.scenario, world.now
    busy, customers, event = now.channels.busy[copy], now.customers[copy], now.event[copy]
    free = (~busy).sum() * scenario.channel_capacity - customers @ scenario.bandwidths
    means = list(zip(*scenario.period_means, strict=True))
    age = now.clock[copy] - now.channels.last_switch[copy]
    return {
        "customers": customers / (scenario.capacity // np.array(scenario.bandwidths)),
        "idle": [(~busy)[[m == group for m in means]].mean() for group in dict.fromkeys(means)],
        "free": free / scenario.capacity,
        "channel_lost": event < 0,
        "arriving": one_hot(event, len(customers)),
        "busy": busy,
        "age": np.where(busy, -1, 1) * age / (age + np.where(busy, *scenario.period_means)),
        "mask": worth_choosing(scenario, customers, free, event, 1, world.interface.choices),
    }


def quoting(world, copy, seat, channels):
    scenario, now, count = world.scenario, world._state.now, len(channels)
    widths = np.array([kind.bandwidth for kind in scenario.classes])
    customers, event = now.customers[copy], now.event[copy]
    capacity = channels * scenario.channel_capacity
    free = now.idle[copy] * scenario.channel_capacity - customers @ widths
    parts = {
        "customers": customers / np.maximum(capacity[:, None] // widths, 1),
        "idle": now.idle[copy] / channels,
        "free": free / capacity,
        "channel_lost": one_hot(now.vacating[copy], count),
    }
    rivals, others = (seat + np.arange(1, count)) % count, max(count - 1, 1)
    quotes, size = len(scenario.price_levels), world.interface.choices
    return {name: values[seat] for name, values in parts.items()} | {
        "rivals": np.column_stack(list(parts.values()))[rivals],
        "rivals_idle": parts["idle"][rivals].sum() / others,
        "rivals_free": parts["free"][rivals].sum() / others,
        "rivals_with_room": (event >= 0) * (free[rivals] >= widths[event]).sum() / others,
        "seat": seat / count,
        "arriving": one_hot(event, len(widths)),
        "mask": worth_choosing(scenario, customers[seat], free[seat], event, quotes, size),
    }


def providers(world, copy, seat):
    return quoting(
        world, copy, seat, np.array([each.channels for each in world.scenario.providers])
    )


def economy(world, copy, seat):
    scenario, now, size = world.scenario, world._state.now, world.interface.choices
    held = np.roll(world._leases.held[copy], -seat) / scenario.cap
    auction = now.event[copy] < 0 and now.vacating[copy] < 0
    values = quoting(world, copy, seat, np.full(scenario.providers, scenario.cap))
    bids = np.arange(size) >= size - 1 - scenario.cap * len(scenario.bid_prices)
    return values | {
        "channels": held[0],
        "rivals_channels": held[1:],
        "season": one_hot(world._leases.season[copy], len(scenario.seasons)),
        "auction": auction,
        "mask": bids if auction else values["mask"],
    }


def market(world, copy, seat):
    scenario, now, me = world.scenario, world.now, (copy, seat)
    rate, deviation, price = world.links.rate[me], world.links.deviation[me], now.reference[copy]
    value, capacity = now.epsilon[me] * rate / now.demand[me], rate @ now.owned[me]
    correlations = []
    for one, other in combinations(range(scenario.channels * scenario.sampled), 2):
        scale = deviation[one] * deviation[other]
        correlations.append(world.fading.covariance[me][one, other] / scale if scale else 0)
    return {
        "rate": rate / 5,
        "rate_deviation": deviation / 2.5,
        "owned": np.sqrt(now.owned[me] / scenario.subcarriers),
        "price": np.log(price / world.rules.opening_price) / 2,
        "bargain": (value - price) / (value + price),
        "demand": (now.demand[me] / world.rules.mean_arrival) ** 0.25,
        "coverage": (capacity - now.demand[me]) / (capacity + now.demand[me]),
        "funds": np.log(1 + now.funds[me]) / 5,
        "epsilon": 2 * now.epsilon[me] / scenario.epsilon_high - 1,
        "last_reward": np.clip(now.last_reward[me] / scenario.epsilon_high, -5, 5),
        "correlations": correlations,
    }


def efficiencies(scenario, positions):
    """In bit/s/Hz, as (operators, users)."""
    gaps = [abs(positions[:, None] - each.stations).min(axis=1) for each in scenario.operators]
    return np.log2(1 + scenario.snr * (scenario.length / 4 / np.maximum(gaps, 1)) ** 2)


def operators(world, copy, seat):
    scenario, now, me = world.scenario, world.now, world.scenario.operators[seat]
    efficiency = efficiencies(scenario, world.positions[copy])
    order, standing = np.argsort(-efficiency[seat]), now.standing[copy]
    by_user = {
        "efficiency": efficiency[seat] / 8,
        "rival_efficiency": np.delete(efficiency, seat, axis=0).max(axis=0) / 8,
        "need": np.minimum(scenario.half_rate / efficiency[seat] / me.bandwidth, 1),
        "acceptance": standing,
        "held": np.select([now.holder[copy] == seat, now.holder[copy] >= 0], [1, -1]),
        "locked": standing >= scenario.max_acceptance,
        "share": now.share[copy, seat],
        "user_number": np.arange(scenario.users) / scenario.users,
    }
    return {name: values[order] for name, values in by_user.items()} | {
        "bandwidth": me.bandwidth / max(each.bandwidth for each in scenario.operators),
        "fixed_cost": me.fixed_cost / (max(each.fixed_cost for each in scenario.operators) or 1),
        "first_round": world.steps[copy] == 0,
    }


def purchase(world, copy, seat):
    scenario, positions = world.scenario, world.positions[copy]
    positions = positions[np.argsort(-efficiencies(scenario, positions)[seat])]
    ours, theirs = efficiencies(scenario, positions)[[seat, 1 - seat]]
    need, rival = np.log2(4 * scenario.half_rate / scenario.bandwidth / np.array([ours, theirs]))
    return {
        "efficiency": ours / 8,
        "rival_efficiency": theirs / 8,
        "position": (2 * positions / scenario.length - 1) * (-1) ** seat,
        "need": need.clip(-3, 3),
        "rival_need": rival.clip(-3, 3),
        "advantage": (2 * np.log2(ours / theirs)).clip(-3, 3),
        "home_need": np.sort(need.clip(-3, 0) * (ours >= theirs)),
        "rival_home_need": np.sort(rival.clip(-3, 0) * (theirs >= ours)),
        "leads": 1 if world.leader[copy] == seat else -1,
        "seat": seat * scenario.costs_differ,
    }


def server(world, copy, seat):
    scenario, sessions = world.scenario, []
    for positions, ranks in zip(world.positions[copy], world.ranks[copy], strict=True):
        shares = scenario.half_rate / efficiencies(scenario, positions) / scenario.bandwidth
        needs = np.sort(np.log2(4 * shares)).clip(-3, 2).ravel()
        sessions.append((2 * positions / scenario.length - 1, ranks / len(ranks), needs))
    first = dict(zip(("position", "rank", "need"), sessions[0], strict=True))
    return first | {"later_sessions": [np.concatenate(each) for each in sessions[1:]]}


def sealed_bids(world, copy, seat):
    return {
        "value": 2 * world.values[copy, seat] / world.scenario.max_value - 1,
        "seat": one_hot(seat, len(world.interface.agents)),
    }


def never_empty(mask):
    return mask if any(mask) else one_hot(0, len(mask))


def admission(world, copy, seat):
    fits, admitted = feasibility_for(world.scenario)[0], world.admitted[copy]
    bits = [1 << session for session in range(len(world.scenario.demands))]
    return {
        "bid": world.levels[copy],
        "arrival": world.arrival[copy],
        "admitted": [admitted & bit > 0 for bit in bits],
        "mask": never_empty([not admitted & bit and fits[admitted | bit] for bit in bits]),
    }


def unseen(world, copy, seat):
    scenario, loads, admitted = world.scenario, world.loads[copy].T, world.admitted[copy]
    left = 1024 - loads[:, admitted].sum(axis=1, keepdims=True)
    waiting = ~admitted & (loads <= left).all(axis=0)
    highest = scenario.max_value * scenario.max_rate * (scenario.routers - 1)
    return {
        "bid": waiting * world.bids[copy] / highest,
        "rate": waiting * world.rates[copy] / scenario.max_rate,
        "shares": waiting * loads / np.maximum(left, 1),
        "mask": never_empty(waiting),
    }


EXPECTED = {
    "HotspotSimulator": hotspot,
    "ProvidersSimulator": providers,
    "EconomySimulator": economy,
    "MarketSimulator": market,
    "OperatorSimulator": operators,
    "PurchaseSimulator": purchase,
    "ServerSimulator": server,
    "AuctionSimulator": sealed_bids,
    "TostSimulator": sealed_bids,
    "AdmissionSimulator": admission,
    "UnseenAdmissionSimulator": unseen,
}


def check_fields(world):
    expected_of, last = EXPECTED[type(world).__name__], len(world.interface.agents) - 1
    for copy in range(world.copies):
        for seat in {0, last // 2, last}:
            expected, seen = expected_of(world, copy, seat), world.observations[copy, seat]
            for name, place, _ in world.interface.fields:
                assert name in expected, f"{name} has no check"
                values, wanted = np.ravel(seen[place]), np.ravel(expected[name])
                assert values.shape == wanted.shape, name
                assert np.allclose(values, wanted, atol=1e-5), name


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_each_field_holds_what_it_says(name, settings):
    scenario = sa.load(name, **settings)
    conformance.declared_fields_tile_the_spaces(scenario)
    large = scenario.model == "market" and scenario.users > 16
    world = simulator(scenario, 1 if large else COPIES)
    interface, space = world.interface, world.interface.action_space
    assert interface.fields and interface.action_fields and interface.reward
    world.reset(0), space.seed(0)
    check_fields(world)
    # Customers take many steps to fill a hotspot.
    for _ in range(STEPS if interface.masked else 2):
        actions = [[space.sample() for _ in interface.agents] for _ in range(world.copies)]
        step = world.step(actions)
        check_fields(world)
        world.reset(where=step.terminated | step.truncated)


@pytest.mark.parametrize("parts", [[("a", 2, "")], [("a", 99, "")]], ids=["too few", "too many"])
def test_conformance_refuses_fields_that_do_not_tile(monkeypatch, parts):
    scenario = sa.load("hotspot-small")
    interface = replace(conformance.interface_of(scenario), fields=laid_out(*parts))
    monkeypatch.setattr(conformance, "interface_of", lambda _: interface)
    with pytest.raises(AssertionError):
        conformance.declared_fields_tile_the_spaces(scenario)
