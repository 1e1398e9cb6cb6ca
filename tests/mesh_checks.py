"""The book's rules, written plainly from positions alone, to check the solvers against."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

from spectrum_arena.envs.mesh import Network


def tiny(seed, routers=4, bands=2, radios=None):
    """A network, the plain description that it was made from, and three sessions."""
    rng = np.random.default_rng(seed)
    plain = {
        "positions": (
            np.arange(routers)[:, None] * [70, 0] + rng.uniform(0, 45, (routers, 2))
        ).tolist(),
        "bands": [set(rng.choice(bands, bands + 1).tolist()) for _ in range(routers)],
        "widths": rng.uniform(5, 10, bands).tolist(),
        "tx_range": 100,
        "interference_range": rng.choice([100, 150]),
        "radios": radios,
    }
    ends = [rng.choice(routers, 2, replace=False).tolist() for _ in range(3)]
    return Network(**plain), plain, [(*pair, rng.uniform(10, 60)) for pair in ends]


def distance(plain, one, other):
    return math.dist(plain["positions"][one], plain["positions"][other])


def efficiency(plain, sender, receiver):
    return math.log2(1 + plain.get("snr", 4e10) * max(distance(plain, sender, receiver), 1) ** -4)


def transmissions(plain):
    return [
        (sender, receiver, band)
        for sender, receiver in itertools.permutations(range(len(plain["positions"])), 2)
        if distance(plain, sender, receiver) <= plain["tx_range"]
        for band in sorted(plain["bands"][sender] & plain["bands"][receiver])
    ]


def independent(plain, active):
    for (sender, receiver, band), (rival, listener, other) in itertools.permutations(active, 2):
        near = distance(plain, rival, receiver) <= plain["interference_range"]
        if band == other and (near or {sender, receiver} & {rival, listener}):
            return False
    ends = [router for sender, receiver, _ in active for router in (sender, receiver)]
    return all(ends.count(router) <= (plain["radios"] or math.inf) for router in ends)


def maximal_sets(plain):
    options, found = transmissions(plain), [()]
    for option in options:
        found += [(*active, option) for active in found if independent(plain, (*active, option))]
    return [
        active
        for active in found
        if not any(independent(plain, (*active, extra)) for extra in options if extra not in active)
    ]


def link_rates(plain, active, megahertz=sum):
    widths = {}
    for sender, receiver, band in active:
        widths.setdefault((sender, receiver), []).append(plain["widths"][band])
    return {link: efficiency(plain, *link) * megahertz(each) for link, each in widths.items()}


def best_schedule(plain, sets, sessions, worth=None, megahertz=sum):
    """The most worth of time shares that carry the sessions, or None if they can't be carried."""
    links = sorted({option[:2] for option in transmissions(plain)})
    if not sessions or not sets or not links:
        return None if sessions else 0
    routers = range(len(plain["positions"]))
    outflow = [[(router == one) - (router == other) for one, other in links] for router in routers]
    supply = [
        rate * ((router == s) - (router == d)) for s, d, rate in sessions for router in routers
    ]
    rates = [link_rates(plain, active, megahertz) for active in sets]
    capacity = np.array([[each.get(link, 0) for each in rates] for link in links])
    flows = len(links) * len(sessions)
    result = linprog(
        np.append(np.zeros(flows), -np.array(worth or [0] * len(sets))),
        A_ub=np.block(
            [
                [np.tile(np.eye(len(links)), len(sessions)), -capacity],
                [np.zeros(flows), np.ones(len(sets))],
            ]
        ),
        b_ub=[0] * len(links) + [1],
        A_eq=np.hstack(
            [np.kron(np.eye(len(sessions)), outflow), np.zeros((len(supply), len(sets)))]
        ),
        b_eq=supply,
    )
    return -result.fun if result.status == 0 else None


def check_schedule(plain, schedule, sessions, carried, megahertz=sum):
    """The slots are free of interference, and carry exactly these sessions."""
    assert sum(slot.share for slot in schedule.slots) <= 1 + 1e-6
    assert sorted(schedule.routes) == list(carried)
    spare, possible = {}, set(transmissions(plain))
    for share, active in schedule.slots:
        assert share > 0 and set(active) <= possible and independent(plain, active)
        for link, rate in link_rates(plain, active, megahertz).items():
            spare[link] = spare.get(link, 0) + share * rate
    for index, flows in schedule.routes.items():
        source, destination, rate = sessions[index]
        balance = np.zeros(len(plain["positions"]))
        balance[[source, destination]] = rate, -rate
        for link, flow in flows.items():
            assert flow > 0
            spare[link] = spare.get(link, 0) - flow
            balance[list(link)] += -flow, flow
        assert np.abs(balance).max() < 1e-5 * rate
    assert min(spare.values(), default=0) > -1e-5


def subsets(count):
    return [
        list(each)
        for size in range(count + 1)
        for each in itertools.combinations(range(count), size)
    ]


def plain_of(scenario):
    network = scenario.network
    return {
        "positions": network.positions.tolist(),
        "bands": [set(own) for own in network.bands],
        "widths": network.widths.tolist(),
        "snr": scenario.power * scenario.gain / scenario.noise,
        **{key: getattr(scenario, key) for key in ("tx_range", "interference_range", "radios")},
    }
