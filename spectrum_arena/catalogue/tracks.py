"""Who plays a policy, what it is judged by, and the most that it could reach.

On `control` it plays the first agent among experts, for that agent's profit. On `compete` it plays
every agent, and its value is its exploitability. On `cooperate` it plays every agent, for their
mean profit.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from spectrum_arena.envs import Simulator

CONTROL, COMPETE, COOPERATE = TRACKS = ("control", "compete", "cooperate")


class Ceiling(NamedTuple):
    """The top of a track's scale. `method` says in a few words where it comes from.

    `policy` gives a scenario's policy that reaches it, or a baseline's name. A "reference" knows or
    can do more than an agent: it is a `simulator` that replaces the rules. `kind` is that,
    "optimum", or "near optimum", which a policy can pass.
    """

    kind: Literal["optimum", "near optimum", "reference"]
    method: str
    policy: Callable[[Any], Any] = lambda scenario: "expert"
    simulator: type[Simulator] | None = None


NO_GAIN = Ceiling("optimum", "an equilibrium leaves nothing to gain")
