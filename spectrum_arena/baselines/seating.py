"""Lets the public solvers take policies in any form that `evaluate` takes."""

from typing import Any

from spectrum_arena.envs import Predictor, Scenario


def policies_by_seat(scenario: Scenario, policies: Any) -> list[Predictor]:
    """Turn a policy, a baseline's name or a run folder, or a list of those, into a policy a seat.

    Only the catalogue knows the names, so this is the one import that runs up the layers. The
    catalogue's own solvers hand down policies that are seated already, and never come here.
    """
    from spectrum_arena.catalogue.policies import profile

    return profile(scenario, policies)
