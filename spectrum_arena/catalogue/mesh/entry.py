"""The mesh's entries in the catalogue. On a fixed network, `solve` clears one draw of values."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, get_args

import numpy as np

from spectrum_arena._support.errors import whole_number
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.mesh import AdmissionProblem, greedy_multi_hop, simple, single_hop
from spectrum_arena.baselines.mesh.bidders import Bidder, SearchedBids, shading_factors
from spectrum_arena.baselines.mesh.knapsack import BestSet, FirstCome
from spectrum_arena.baselines.mesh.providers import Provider, Rule
from spectrum_arena.catalogue.mesh import recipes
from spectrum_arena.catalogue.model import (
    EQUILIBRIUM,
    OPTIMAL,
    OUR_HEURISTIC,
    PAPERS_HEURISTIC,
    Findings,
    Model,
    SolveOptions,
    interface_of,
)
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.solving import DEFAULT_SECONDS, warn_of_unused
from spectrum_arena.catalogue.tracks import CONTROL, Ceiling
from spectrum_arena.envs import Predictor, mesh
from spectrum_arena.envs.mesh.network.islands import Islands
from spectrum_arena.envs.mesh.scenario import Mesh, SealedBids
from spectrum_arena.envs.mesh.sealed_bids import SealedBidSimulator
from spectrum_arena.envs.simulator import MAX_SEED


def _seconds(scenario: Mesh, options: SolveOptions) -> float:
    """The options' time limit, or the scenario's if they state none and it does."""
    warn_of_unused(scenario, options, "seed", "time_limit")
    fields, written = type(scenario).model_fields, scenario.model_fields_set
    # A scenario made from another has every key written, whether or not its author chose it.
    chosen = "time_limit" in written and len(written) < len(fields)
    chosen |= scenario.time_limit != fields["time_limit"].default
    if chosen and "time_limit" not in options.stated():
        return scenario.time_limit
    return DEFAULT_SECONDS if options.time_limit is None else options.time_limit


def _values(scenario: Mesh, count: int, options: SolveOptions) -> np.ndarray:
    draws = np.random.default_rng(whole_number("seed", options.seed, 0, MAX_SEED)).random(count)
    return scenario.min_value + (scenario.max_value - scenario.min_value) * draws


def _sessions(scenario: Mesh, **columns: np.ndarray | list) -> list[dict]:
    return [
        {
            "session": index,
            **session._asdict(),
            **{key: np.asarray(column).tolist()[index] for key, column in columns.items()},
        }
        for index, session in enumerate(scenario.demands)
    ]


def _details(schedule: mesh.Schedule) -> dict:
    routes = [
        {"session": session, "sender": sender, "receiver": receiver, "rate": rate}
        for session, flows in schedule.routes.items()
        for (sender, receiver), rate in flows.items()
    ]
    return {"slots": [slot._asdict() for slot in schedule.slots], "routes": routes}


def _solve_auction(scenario: mesh.AuctionScenario, options: SolveOptions) -> Findings:
    seconds, count = _seconds(scenario, options), len(scenario.demands)
    first_price = scenario.pricing == "first-price"
    values = _values(scenario, count, options)
    limited = scenario.model_copy(update={"time_limit": seconds})
    bids = values * shading_factors(limited) if first_price else values
    auction = (scenario.network, scenario.demands, bids, scenario.per_rate)
    result = mesh.session_auction(*auction, time_limit=seconds, progress=options.progress)
    won = np.isin(np.arange(count), result.winners)
    prices = bids * won if first_price else result.prices
    paid = [None] * count if prices is None else prices
    payments = result.total if first_price else result.payments
    return {
        "status": "optimal" if result.optimal else "timed out: the best winners found",
        "winning_bids": result.total,
        "payments": payments if payments is not None else "not priced in time; raise --time-limit",
        "sessions": _sessions(scenario, value=values, bid=bids, wins=won, price=paid),
        "details": _details(result.schedule),
    }


def _solve_tost(scenario: mesh.TostScenario, options: SolveOptions) -> Findings:
    seconds = _seconds(scenario, options)
    bids = _values(scenario, scenario.network.routers, options)
    auction = (scenario.network, scenario.demands, bids)
    with progress_bar("TOST and its repair", 2, options.progress) as show:
        published = mesh.tost(*auction, time_limit=seconds)
        show(1)
        repaired = mesh.airtime_vcg(*auction, time_limit=seconds)
        show(2)
    outcomes = (published.allocation, published.prices, repaired.allocation, repaired.prices)
    columns = zip(bids.tolist(), *outcomes, strict=True)
    keys = ("bid", "tost_wins", "tost_price", "vcg_airtime", "vcg_price")
    delivered = list(range(len(scenario.demands))) if published.traded else []
    status = (
        "all demand is carried" if published.traded else "no trade: the demand can't be carried"
    )
    return {
        "status": status,
        "tost_rounds": published.rounds,
        "routers": [
            {"router": router, **dict(zip(keys, row, strict=True))}
            for router, row in enumerate(columns)
        ],
        "schemes": [
            {"scheme": "tost", "sessions_delivered": delivered},
            {"scheme": "greedy-multi-hop", "sessions_delivered": greedy_multi_hop(*auction)},
            {"scheme": "single-hop", "sessions_delivered": single_hop(*auction)},
        ],
        "details": {
            "tost": _details(published.schedule),
            "airtime-vcg": _details(repaired.schedule),
        },
    }


def _solve_admission(scenario: mesh.AdmissionScenario, options: SolveOptions) -> Findings:
    seconds = _seconds(scenario, options)
    bids = _values(scenario, len(scenario.demands), options)
    problem = AdmissionProblem.of(scenario, bids, seconds, options.progress)
    results = {}
    with progress_bar("milp, brf and crf", 3, options.progress) as show:
        for name, method in (("milp", problem.milp), ("brf", problem.brf), ("crf", problem.crf)):
            results[name] = method(seconds)
            show(len(results))
    words = {(True, True): "optimal", (True, False): "finished", (False, False): "timed out"}
    return {
        "independent_sets": problem.set_count,
        "relaxation": problem.relaxation,
        "relaxation_is_a_proven_bound": problem.is_bound,
        "proven_bound": problem.bound,
        "methods": [
            {
                "method": name,
                "revenue": result.revenue,
                "status": words[result.finished, result.optimal],
                "gap_to_bound": result.gap,
                "admitted": result.admitted,
            }
            for name, result in results.items()
        ],
        "sessions": _sessions(scenario, bid=bids, relaxed_level=problem.levels),
        "details": {name: _details(result.schedule) for name, result in results.items()},
    }


def _with_islands(
    solve: Callable[[Any, SolveOptions], Findings], scenario: Mesh, options: SolveOptions
) -> Findings:
    findings, islands = solve(scenario, options), Islands(scenario.network, scenario.demands)
    if not islands.stranded:
        return findings
    if len(islands.stranded) == islands.sessions:
        for row in (findings, *findings.get("methods", ())):
            row["status"] = "no session has a route"
    return {
        "islands": islands.number,
        "sessions_without_a_route": islands.stranded,
        "tx_range_that_joins_them": islands.joining_range,
        **findings,
    }


def _truthful(scenario: SealedBids) -> Bidder:
    return Bidder(scenario, interface_of(scenario))


def _shading(scenario: mesh.AuctionScenario) -> Bidder:
    return Bidder(scenario, interface_of(scenario), shading_factors(scenario))


class AuctionSolver(Solver[mesh.AuctionScenario]):
    """Searches a session's best bids."""

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        samples = mesh.AuctionSimulator(self.scenario, 10_000)
        return [_searched(samples, policies, seat, bids=101) for seat in seats]


class TostSolver(Solver[mesh.TostScenario]):
    """Searches a router's best bids."""

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        count = 1000 if self.scenario.mechanism == "tost" else 40  # the repair solves LPs for each
        samples = mesh.TostSimulator(self.scenario, count)
        return [_searched(samples, policies, seat, bids=41) for seat in seats]


def _searched(
    samples: SealedBidSimulator, policies: Sequence[Predictor], seat: int, bids: int
) -> Response:
    policy = SearchedBids(samples, policies, seat, bids)
    return Response(policy=policy, name="searched bids", method="bid search")


class AdmissionSolver(Solver[Any]):
    """Knows the best set of sessions to admit."""

    def ceilings(self) -> dict[str, Ceiling]:
        method = "the most valuable set of sessions that fits"
        return {CONTROL: Ceiling("optimum", method, lambda _: "milp")}


AUCTION = Model(
    scenario=mesh.AuctionScenario,
    simulator=mesh.AuctionSimulator,
    baselines={"truthful": _truthful, "shading": _shading},
    solve=partial(_with_islands, _solve_auction),
    solver=AuctionSolver,
    recipe=recipes.for_sealed_bids,
    rules=simple.for_sealed_bids,
    labels=lambda scenario: {
        "truthful": EQUILIBRIUM if scenario.pricing == "vcg" else OUR_HEURISTIC,
        "shading": OUR_HEURISTIC,
    },
)
TOST = Model(
    scenario=mesh.TostScenario,
    simulator=mesh.TostSimulator,
    baselines={"truthful": _truthful},
    solve=partial(_with_islands, _solve_tost),
    solver=TostSolver,
    recipe=recipes.for_sealed_bids,
    rules=simple.for_sealed_bids,
    labels=lambda scenario: {
        "truthful": PAPERS_HEURISTIC if scenario.mechanism == "tost" else EQUILIBRIUM
    },
)
ADMISSION = Model(
    scenario=mesh.AdmissionScenario,
    simulator=mesh.AdmissionSimulator,
    baselines={rule: partial(Provider, rule=rule) for rule in get_args(Rule)},
    solve=partial(_with_islands, _solve_admission),
    recipe=recipes.for_admission,
    rules=simple.for_admission,
    solver=AdmissionSolver,
    labels=lambda scenario: {"milp": OPTIMAL, "brf": PAPERS_HEURISTIC, "crf": PAPERS_HEURISTIC},
)
UNSEEN_ADMISSION = Model(
    scenario=mesh.UnseenAdmissionScenario,
    simulator=mesh.UnseenAdmissionSimulator,
    baselines={"milp": BestSet, "first-come": lambda scenario: FirstCome(interface_of(scenario))},
    recipe=recipes.for_unseen_admission,
    rules=simple.for_unseen_admission,
    solver=AdmissionSolver,
    labels=lambda scenario: {"milp": OPTIMAL},
)
