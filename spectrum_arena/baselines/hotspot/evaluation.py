"""Exact long-run performance: tabulate a policy, and solve for its stationary distribution."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrum_arena._support.convergence import UnsolvedError
from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena.baselines.hotspot.chain import Chain, chain_for
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.envs import Interface, Predictor
from spectrum_arena.envs.hotspot import HotspotScenario, HotspotSimulator
from spectrum_arena.envs.policy import ask, check_fit

_FACTORISE_BELOW = 800
_FACTORISE_AT_MOST = 40_000
_TOO_STIFF = "the scenario's rates or prices differ by too many orders of magnitude"


class NotTabularError(InputError):
    """The policy or the periods have memory, or the policy is random and gives no probabilities."""


@dataclass(frozen=True)
class Performance:
    """Profit per unit time net of the lease, and each class's blocked and dropped shares.

    Dropping is the share of admitted customers who are evicted: 0 where none is admitted.
    """

    profit: float
    blocking: tuple[float, ...]
    dropping: tuple[float, ...]

    def metrics(self) -> dict[str, float]:
        """The same figures under the simulator's names."""
        blocking = {f"blocking_{kind}": share for kind, share in enumerate(self.blocking)}
        dropping = {f"dropping_{kind}": share for kind, share in enumerate(self.dropping)}
        return {"profit": self.profit, **blocking, **dropping}


def evaluate_exactly(scenario: HotspotScenario, policy: Predictor) -> Performance:
    """The performance of any policy that has no memory, learned ones included.

    A randomised policy needs a method `probabilities(observations)`, giving (rows, actions).
    """
    if not scenario.memoryless:
        raise NotTabularError("exact evaluation needs exponential periods; use evaluate instead")
    chain = chain_for(scenario)
    return performance(chain, tabulate(chain, HotspotSimulator.interface_for(scenario), policy))


def tabulate(chain: Chain, interface: Interface, policy: Predictor) -> np.ndarray:
    """The probability that the policy takes each option."""
    policy = check_fit(policy, interface)
    observations, count = chain.observations, len(chain.observations)
    if hasattr(policy, "probabilities"):
        table = np.array(policy.probabilities(observations.copy()), float)
        proper = table.shape == (count, chain.rules.actions) and (table >= 0).all()
        if not proper or not np.allclose(table.sum(axis=1), 1):
            raise InputError("probabilities() must give one distribution over actions for each row")
    else:
        table = np.eye(chain.rules.actions)[_fixed_actions(policy, interface, observations)]
    # A masked action repeats the last unmasked one.
    last = np.bincount(chain.decision) - 1
    from_here_on = table[:, ::-1].cumsum(axis=1)[:, ::-1]
    place = (chain.decision, chain.action)
    return np.where(chain.action == last[chain.decision], from_here_on[place], table[place])


def _fixed_actions(policy: Predictor, interface: Interface, observations: np.ndarray) -> np.ndarray:
    count, answers = len(observations), []
    # Enough repeats that a policy which randomises at one decision is most unlikely to pass.
    repeats = 1 if isinstance(policy, RulePolicy) else min(max(200_000 // count, 2), 200)
    for _ in range(repeats):
        actions, state = ask(policy, interface, observations, None, np.ones(count, bool))
        actions = interface.shaped(actions, (count,), interface.agents)
        answers.append(interface.checked(actions[:, None], count, interface.agents)[:, 0])
        if state is not None or (answers[-1] != answers[0]).any():
            raise NotTabularError(
                "exact evaluation needs a policy without memory that is deterministic, or has a "
                "method probabilities(observations)"
            )
    return answers[0]


def performance(chain: Chain, policy: np.ndarray) -> Performance:
    occupancy, flows = long_run_rates(chain, policy)
    dropped = flows @ chain.dropped
    admitted = dropped + occupancy @ chain.customers * chain.rules.service_rate
    # Poisson arrivals see time averages, which also defines blocking for a class that never comes.
    states, classes = chain.customers.shape
    refusals = (chain.by_decision(policy) @ chain.blocked)[-classes * states :]
    blocking = occupancy @ refusals.reshape(classes, states, classes).sum(axis=0)
    dropping = np.divide(dropped, admitted, out=np.zeros(classes), where=admitted > 1e-11)
    profit = float(occupancy @ chain.income - flows @ chain.refunds)
    return Performance(
        profit, *(tuple(share.clip(0, 1).tolist()) for share in (blocking, dropping))
    )


def long_run_rates(chain: Chain, policy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of time in each state, and the rate at which each option is taken."""
    occupancy = stationary(chain, policy)
    return occupancy, (chain.triggers.T @ occupancy)[chain.decision] * policy


def stationary(chain: Chain, policy: np.ndarray) -> np.ndarray:
    """The share of time spent in each state."""
    system, rates = _bordered(chain, policy)
    target = np.zeros(len(rates))
    target[0] = 1
    shares = _solve(system.T.tocsr(), target) / rates
    if not -shares[shares < 0].sum() < 1e-6 * shares.sum():
        raise UnsolvedError(f"the exact solver found negative shares of time; {_TOO_STIFF}")
    shares = shares.clip(min=0)
    return shares / shares.sum()


def relative_values(
    chain: Chain,
    policy: np.ndarray,
    income: np.ndarray,
    costs: np.ndarray,
    guess: np.ndarray | None,
) -> np.ndarray:
    """Each state's worth relative to state 0. Entry 0 holds the scaled profit rate instead."""
    system, rates = _bordered(chain, policy)
    reward = income - chain.triggers @ (chain.by_decision(policy) @ costs)
    return _solve(system, reward / rates, guess)


def _bordered(chain: Chain, policy: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """I − P of the jump chain, with column 0 given over to the profit rate's coefficient.

    Every state leads to state 0, where all channels are busy, so the matrix is regular. Its
    transpose gives the stationary distribution.
    """
    rates = chain.exit_rates
    moves = chain.drift + chain.triggers @ chain.by_decision(policy) @ chain.outcomes
    system = sparse.eye_array(len(rates)) - sparse.diags_array(1 / rates) @ moves
    holding = sparse.csr_array((rates.min() / rates)[:, None])
    return sparse.hstack([holding, system.tocsc()[:, 1:]], format="csr"), rates


def _solve(
    system: sparse.csr_array, target: np.ndarray, guess: np.ndarray | None = None
) -> np.ndarray:
    """Factorising a large lattice fills in badly, so iterate there. Both check the residual."""
    size, scale = len(target), np.abs(target).max()
    if size >= _FACTORISE_BELOW:
        for method in (sparse.linalg.bicgstab, sparse.linalg.gcrotmk):
            budget = 2000 if method is sparse.linalg.bicgstab else 300
            solution, _ = method(system, target, x0=guess, rtol=1e-13, maxiter=budget)
            if np.abs(system @ solution - target).max() <= 1e-11 * scale:
                return solution
        if size > _FACTORISE_AT_MOST:
            raise TooLargeError(
                f"the exact solver did not converge on {size:,} states; the scenario's rates "
                "differ by too many orders of magnitude for its size"
            )
    solution = sparse.linalg.spsolve(system.tocsc(), target)
    if not np.abs(system @ solution - target).max() <= 1e-6 * scale:
        raise UnsolvedError(f"the exact solver could not balance its equations; {_TOO_STIFF}")
    return solution
