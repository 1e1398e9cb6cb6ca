"""Measures a run's learning curve, on episodes that training never plays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena._support.estimates import estimate
from spectrum_arena.catalogue.policies import PolicyLike
from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.envs import Predictor, seeds
from spectrum_arena.envs.lineup import Episodes
from spectrum_arena.evaluation.games import joint_figures
from spectrum_arena.evaluation.scale import Scale
from spectrum_arena.evaluation.trials import Trial
from spectrum_arena.train.resolved import ResolvedScenario
from spectrum_arena.train.runs import Run

if TYPE_CHECKING:
    from spectrum_arena.integrations.tensorboard import Board


class Validation:
    """Plays policies against `opponents` on the validation seeds, and extends the run's curve.

    Each figure is the mean over the scenario's variants. They play the same seeds, so the returns
    of one seed are averaged before an interval is taken.
    """

    def __init__(self, run: Run, resolved: ResolvedScenario, opponents: PolicyLike) -> None:
        episodes = run.curve_episodes
        self.trials = [
            Trial(each.scenario, episodes, seeds.VALIDATION, opponents=opponents, seat=run.seat)
            for each in resolved.variants
        ]
        self._run = run
        self._seat_count = resolved.seat_count
        self._board: Board | None = None

    def measure_baselines(self) -> dict[str, float]:
        """Return the naive baseline's and the expert's mean returns, if the expert can play."""
        references = self._naive_and_expert()
        if references is None:
            return {}
        names = (self._run.scenario.naive, self._run.scenario.expert)
        mean_returns = {}
        for name, returns in zip(names, references, strict=True):
            mean_returns[name] = float(returns.mean())
        return mean_returns

    def log_to(self, board: "Board") -> None:
        """Write each later point to TensorBoard too, with its score and metrics."""
        self._board = board
        references = self._naive_and_expert()
        self._scale = Scale(*references) if references else None

    def add_point(self, steps: int, policies: Sequence[Predictor]) -> None:
        """Measure one shared policy, or one for each seat, and end the curve with the result."""
        seated = list(policies) * (self._seat_count // len(policies))
        played = [trial.play(seated) for trial in self.trials]
        returns = np.mean([episodes.returns for episodes in played], axis=0)
        game_figures = _average([self._measure_game(trial, seated) for trial in self.trials])
        if self._board is not None:
            self._board.write(steps, self._board_figures(returns, played, game_figures))
        new_point = {"steps": steps, **estimate(returns)._asdict(), **game_figures}
        earlier_points = [point for point in self._run.curve if point["steps"] < steps]
        self._run.curve = [*earlier_points, new_point]

    def _naive_and_expert(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the two baselines' returns for each seed, or None if an expert is too large."""
        naive_returns = []
        expert_returns = []
        for trial in self.trials:
            references = trial.naive_and_expert()
            if references is None:
                return None
            naive, expert = references
            assert naive.returns is not None and expert.returns is not None
            naive_returns.append(naive.returns)
            expert_returns.append(expert.returns)
        return np.mean(naive_returns, axis=0), np.mean(expert_returns, axis=0)

    def _measure_game(self, trial: Trial, seated: list[Predictor]) -> dict[str, float]:
        """Return the figures of all seats together, such as their exploitability."""
        answers = trial.answers
        figures: dict[str, float] = {}
        if trial.opponents is None:
            figures = joint_figures(answers, seated)
        if self._run.track == COMPETE and "exploitability" not in figures:
            gains = answers.exploitability(seated, self._run.curve_episodes, seeds.VALIDATION)
            figures["exploitability"] = float(gains.mean())
        return figures

    def _board_figures(
        self, returns: np.ndarray, played: list[Episodes], game_figures: dict[str, float]
    ) -> dict[str, float | None]:
        """Return a point's figures under their TensorBoard tags."""
        score = None
        if self._scale and self._scale.is_clear:
            score = self._scale.place(returns).mean
        figures = {"validation/return": returns.mean(), "validation/score": score}
        for name, value in game_figures.items():
            figures[f"validation/{name}"] = value
        metrics = []
        for episodes in played:
            metrics.append({name: metric.mean for name, metric in episodes.metrics.items()})
        for name, value in _average(metrics).items():
            figures[f"metrics/{name}"] = value
        return figures


def _average(by_variant: list[dict[str, float]]) -> dict[str, float]:
    """Return the mean of each figure that every variant has."""
    means = {}
    for name in by_variant[0]:
        if all(name in figures for figures in by_variant):
            means[name] = float(np.mean([figures[name] for figures in by_variant]))
    return means
