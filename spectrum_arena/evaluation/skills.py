"""Skill: where a policy stands between the best simple rule and the most that can be reached."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena._support.errors import warn, whole_number
from spectrum_arena._support.estimates import UNDEFINED, Estimate, estimate
from spectrum_arena._support.tables import cell
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import ceilings_of, require_track, tuned_recipe
from spectrum_arena.catalogue.policies import PolicyLike
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, COOPERATE
from spectrum_arena.envs import Scenario, seeds
from spectrum_arena.envs.lineup import MAX_EPISODES
from spectrum_arena.evaluation.values import MARKS, Value, mark_on, value_of


@dataclass(frozen=True)
class Skill:
    """`skill` is 0 at the `floor`, 1 at the `ceiling`, and −1 at the `naive` baseline.

    Those three and `value` are of one `measure`. `share_above_floor` is the part of the range from
    naive to ceiling that a skill from 0 to 1 spans. `exact` says of each figure whether it is free
    of sampling error, and `intervals` has the others' 95% intervals. `skill` is None unless the
    scale's ends are clearly apart, and `why_no_skill` then says so.
    If the value `is_lower_bound`, the skill is an upper bound.
    The benchmark counts a policy with `broken_limits` as −1. `ceiling_kind` and `ceiling_method`
    are those of the `scenario`'s `Ceiling` on the `track`. `deterministic` is False if the policy
    sampled its actions.
    """

    scenario: str
    track: str
    skill: float | None
    value: float
    floor: float
    ceiling: float
    naive: float
    share_above_floor: float | None
    measure: str
    ceiling_kind: str
    ceiling_method: str = field(repr=False)
    exact: dict[str, bool]
    intervals: dict[str, tuple[float, float]]
    broken_limits: tuple[str, ...]
    is_lower_bound: bool
    deterministic: bool
    why_no_skill: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        def shown(name: str) -> str:
            figure = getattr(self, name)
            if name in self.intervals:
                return cell(Estimate(figure, *self.intervals[name]))
            return f"{cell(figure, 4)} (exact)" if self.exact[name] else cell(figure, 4)

        most, least = ("at most ", "at least ") if self.is_lower_bound else ("", "")
        said = (
            f"Skill {most}{shown('skill')} on {self.scenario}, {self.track}. The {self.measure} is "
            f"{least}{shown('value')}, the floor {shown('floor')}, and the ceiling "
            f"{shown('ceiling')} ({self.ceiling_kind}: {self.ceiling_method})."
        )
        if self.why_no_skill:
            said += f" There is no skill, as {self.why_no_skill}."
        elif self.share_above_floor is not None:
            said += f" Floor to ceiling is {self.share_above_floor:.1%} of naive to ceiling."
        if self.broken_limits:
            said += f" It breaks the limit on {', '.join(self.broken_limits)}, which counts as -1."
        return said


class Standing(NamedTuple):
    """A value and its marks on one measure: each a lone exact figure, or one for each episode."""

    value: np.ndarray
    naive: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray

    @classmethod
    def of(cls, *values: Value) -> "Standing":
        value, *marks = values
        if value.rates is not None and all(mark.exact is not None for mark in marks):
            return cls(np.array(value.rates), *(np.array(mark.exact) for mark in marks))
        exact = all(each.exact is not None for each in values)
        figures = (each.exact if exact or each.samples is None else each.samples for each in values)
        return cls(*map(np.array, figures))

    def is_scaled(self, track: str) -> bool:
        return self.why_no_skill(track) is None

    def why_no_skill(self, track: str) -> str | None:
        """Say why the value can't be placed, or return None if it can."""
        better = -1 if track == COMPETE else 1
        rounding = 1e-9 * max(abs(self.floor.mean()), abs(self.naive.mean()))
        if not ratio(better * (self.ceiling - self.floor)).low > rounding:
            return "the ceiling is not clearly better than the floor"
        is_below_floor = ratio(better * (self.value - self.floor)).mean < -rounding
        floors_lead = better * (self.floor - self.naive)
        floor_is_naive = np.abs(floors_lead).max() <= rounding  # then the scale has one slope
        if is_below_floor and not floor_is_naive and not ratio(floors_lead).low > rounding:
            return "the policy is below the floor, which is not clearly better than naive"
        return None

    def units(self) -> tuple[np.ndarray, np.ndarray]:
        """What a skill of 1 is worth above the floor, and below it."""
        above, below = self.ceiling - self.floor, self.floor - self.naive
        return above, below if below.mean() / above.mean() > 1e-9 else above

    def skill(self) -> Estimate:
        above, below = (ratio(self.value - self.floor, unit) for unit in self.units())
        return Estimate(*np.where(np.array(above) >= 0, above, below).tolist())

    def share_above_floor(self) -> Estimate:
        return ratio(self.ceiling - self.floor, self.ceiling - self.naive)


def ratio(top: np.ndarray, bottom: np.ndarray | float = 1.0) -> Estimate:
    """`estimate`, where either part may be exact."""
    if np.ndim(top) or np.ndim(bottom):
        return estimate(top, bottom)
    return Estimate(*[float(top / bottom) + 0.0] * 3) if bottom else UNDEFINED


def skill(
    scenario: Source,
    policy: PolicyLike,
    track: str = CONTROL,
    *,
    episodes: int | None = None,
    seed: int = 0,
    deterministic: bool | None = None,
    **overrides: Any,
) -> Skill:
    """Score a policy on a track, from the best simple rule (0) to the ceiling (1).

    On "control" it plays the first agent among experts, for that agent's profit. On "compete" it
    plays every agent, and is judged by the most that one gains by a best response. On "cooperate"
    it plays every agent, for their mean profit. What isn't exact is simulated, for the policy and
    the marks alike, on the `episodes` from `seed` on. A changed scenario first tunes its floor.
    `deterministic` and `overrides` are as for `evaluate`.
    """
    scenario = load(scenario, **overrides)
    require_track(scenario, track)
    episodes = tuned_recipe(scenario, track).episodes if episodes is None else episodes
    episodes = whole_number("episodes", episodes, 2, MAX_EPISODES)
    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    value = value_of(scenario, track, policy, episodes, seed, deterministic)
    if deterministic not in (None, value.deterministic):
        warn(f"deterministic={deterministic} has no effect: this policy has one way to play")
    marks = [mark_on(scenario, track, mark, episodes, seed) for mark in MARKS]
    result = judged(scenario, track, value, marks)
    if result.skill is None:
        warn(f"no skill, as {result.why_no_skill} on these episodes")
    return result


def judged(scenario: Scenario, track: str, value: Value, marks: list[Value]) -> Skill:
    standing, ceiling = Standing.of(value, *marks), ceilings_of(scenario)[track]
    figures = {name: ratio(figure) for name, figure in standing._asdict().items()}
    exact = {name: figure.ndim == 0 for name, figure in standing._asdict().items()}
    figures["skill"] = standing.skill() if standing.is_scaled(track) else UNDEFINED
    figures["share_above_floor"] = standing.share_above_floor()
    exact["share_above_floor"] = exact["naive"] and exact["floor"] and exact["ceiling"]
    exact["skill"] = exact["share_above_floor"] and exact["value"]
    known = {name: figure for name, figure in figures.items() if not math.isnan(figure.mean)}
    means: dict[str, Any] = {name: known[name].mean if name in known else None for name in figures}
    return Skill(
        scenario.name,
        track,
        **means,
        measure=measure_of(track, exact["floor"]),
        ceiling_kind=ceiling.kind,
        ceiling_method=ceiling.method,
        exact=exact,
        intervals={name: known[name][1:] for name in known if not exact[name]},
        broken_limits=tuple(value.broken_limits),
        is_lower_bound=value.is_lower_bound,
        deterministic=value.deterministic,
        why_no_skill=standing.why_no_skill(track),
    )


def measure_of(track: str, exact: bool) -> str:
    if track == COMPETE:
        return "exploitability per unit time" if exact else "exploitability per episode"
    earnings = "profit per unit time" if exact else "episode return"
    return f"agents' mean {earnings}" if track == COOPERATE else earnings
