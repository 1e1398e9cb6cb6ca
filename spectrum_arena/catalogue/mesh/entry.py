"""The mesh's entries in the catalogue."""

from collections.abc import Sequence
from functools import partial
from typing import Any, get_args

from spectrum_arena.baselines.mesh import simple
from spectrum_arena.baselines.mesh.bidders import Bidder, SearchedBids, shading_factors
from spectrum_arena.baselines.mesh.knapsack import BestSet, FirstCome
from spectrum_arena.baselines.mesh.providers import Provider, Rule
from spectrum_arena.baselines.mesh.regrets import on_fixed_network, on_unseen_networks
from spectrum_arena.baselines.mesh.values import why_weights_fail
from spectrum_arena.baselines.regrets import Regrets
from spectrum_arena.catalogue.mesh import findings, recipes
from spectrum_arena.catalogue.mesh.steps import (
    AdmissionNarrator,
    BidderNarrator,
    UnseenAdmissionNarrator,
)
from spectrum_arena.catalogue.model import (
    EQUILIBRIUM,
    OPTIMAL,
    OUR_HEURISTIC,
    PAPERS_HEURISTIC,
    Model,
    interface_of,
)
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.tracks import CONTROL, Ceiling
from spectrum_arena.envs import Predictor, mesh
from spectrum_arena.envs.mesh.scenario import SealedBids
from spectrum_arena.envs.mesh.sealed_bids import SealedBidSimulator


def _truthful(scenario: SealedBids) -> Bidder:
    return Bidder(scenario, interface_of(scenario))


def _shading(scenario: mesh.AuctionScenario) -> Bidder:
    return Bidder(scenario, interface_of(scenario), shading_factors(scenario))


def _first_come(scenario: mesh.UnseenAdmissionScenario) -> FirstCome:
    return FirstCome(interface_of(scenario))


class AuctionSolver(Solver[mesh.AuctionScenario]):
    """Searches a session's best bids."""

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        samples = mesh.AuctionSimulator(self.scenario, 10_000)
        return [_search_bids(samples, policies, seat, bids=101) for seat in seats]


class TostSolver(Solver[mesh.TostScenario]):
    """Searches a router's best bids."""

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        # The repair solves linear programs for each sample, so it gets far fewer.
        count = 1000 if self.scenario.mechanism == "tost" else 40
        samples = mesh.TostSimulator(self.scenario, count)
        return [_search_bids(samples, policies, seat, bids=41) for seat in seats]


def _admission_caveat(
    scenario: mesh.AdmissionScenario | mesh.UnseenAdmissionScenario,
) -> str | None:
    reason = why_weights_fail(scenario)
    return None if reason is None else f"No optimum is known, as {reason}."


def _search_bids(
    samples: SealedBidSimulator, policies: Sequence[Predictor], seat: int, bids: int
) -> Response:
    policy = SearchedBids(samples, policies, seat, bids)
    return Response(policy=policy, name="searched bids", method="bid search")


class AdmissionSolver(Solver[Any]):
    """Knows the best set of sessions to admit."""

    def __init__(self, scenario: mesh.AdmissionScenario | mesh.UnseenAdmissionScenario) -> None:
        super().__init__(scenario)
        reason = why_weights_fail(scenario)
        self.follows_weights = reason is None
        if reason is not None:
            self.why_not_weights = reason

    def ceilings(self) -> dict[str, Ceiling]:
        method = "the most valuable set of sessions that fits"
        return {CONTROL: Ceiling("optimum", method, lambda _: "milp")}

    def regrets(self, policies: Sequence[Predictor], seat: int) -> Regrets:
        if isinstance(self.scenario, mesh.UnseenAdmissionScenario):
            return Regrets(partial(on_unseen_networks, self.scenario))
        return Regrets(partial(on_fixed_network, self.scenario))


AUCTION = Model(
    scenario=mesh.AuctionScenario,
    simulator=mesh.AuctionSimulator,
    narrator=BidderNarrator,
    baselines={"truthful": _truthful, "shading": _shading},
    solve=partial(findings.with_islands, findings.solve_auction),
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
    narrator=BidderNarrator,
    baselines={"truthful": _truthful},
    solve=partial(findings.with_islands, findings.solve_tost),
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
    narrator=AdmissionNarrator,
    baselines={rule: partial(Provider, rule=rule) for rule in get_args(Rule)},
    solve=partial(findings.with_islands, findings.solve_admission),
    recipe=recipes.for_admission,
    rules=simple.for_admission,
    solver=AdmissionSolver,
    caveat=_admission_caveat,
    labels=lambda scenario: {"milp": OPTIMAL, "brf": PAPERS_HEURISTIC, "crf": PAPERS_HEURISTIC},
)
UNSEEN_ADMISSION = Model(
    scenario=mesh.UnseenAdmissionScenario,
    simulator=mesh.UnseenAdmissionSimulator,
    narrator=UnseenAdmissionNarrator,
    baselines={"milp": BestSet, "first-come": _first_come},
    recipe=recipes.for_unseen_admission,
    rules=simple.for_unseen_admission,
    solver=AdmissionSolver,
    caveat=_admission_caveat,
    labels=lambda scenario: {"milp": OPTIMAL},
)
