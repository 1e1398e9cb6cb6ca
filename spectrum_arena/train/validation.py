"""Measures a run's learning curve, on episodes that training never plays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from spectrum_arena._support.estimates import estimate
from spectrum_arena.catalogue.policies import PolicyLike
from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.envs import Predictor, seeds
from spectrum_arena.envs.lineup import Episodes
from spectrum_arena.evaluation.games import joint_figures
from spectrum_arena.evaluation.scores import score_scale
from spectrum_arena.evaluation.trials import Trial
from spectrum_arena.train.runs import Run

if TYPE_CHECKING:
    from spectrum_arena.integrations.tensorboard import Board


class Validation:
    """Plays policies against `opponents` on the validation seeds, and extends the run's curve."""

    def __init__(self, run: Run, opponents: PolicyLike) -> None:
        self.trial = Trial(
            run.scenario, run.curve_episodes, seeds.VALIDATION, opponents=opponents, seat=run.seat
        )
        self._run = run
        self._board: Board | None = None

    def measure_baselines(self) -> dict[str, float]:
        """Return the naive baseline's and the expert's mean returns, if the expert can play."""
        references = self.trial.naive_and_expert()
        if references is None:
            return {}
        names = (self._run.scenario.naive, self._run.scenario.expert)
        mean_returns = {}
        for name, measurement in zip(names, references, strict=True):
            assert measurement.returns is not None
            mean_returns[name] = float(measurement.returns.mean())
        return mean_returns

    def log_to(self, board: "Board") -> None:
        """Write each later point to TensorBoard too, with its score and metrics."""
        self._board = board
        references = self.trial.naive_and_expert()
        self._scale = score_scale(*references) if references else None

    def add_point(self, steps: int, policies: Sequence[Predictor]) -> None:
        """Measure one shared policy, or one for each seat, and end the curve with the result."""
        seat_count = len(self.trial.interface.agents)
        seated = list(policies) * (seat_count // len(policies))
        played = self.trial.play(seated)
        game_figures = self._measure_game(seated)
        if self._board is not None:
            self._board.write(steps, self._board_figures(played, game_figures))
        new_point = {"steps": steps, **estimate(played.returns)._asdict(), **game_figures}
        earlier_points = [point for point in self._run.curve if point["steps"] < steps]
        self._run.curve = [*earlier_points, new_point]

    def _measure_game(self, seated: list[Predictor]) -> dict[str, float]:
        """Return the figures of all seats together, such as their exploitability."""
        answers = self.trial.answers
        figures: dict[str, float] = {}
        if self.trial.opponents is None:
            figures = joint_figures(answers, seated)
        if self._run.track == COMPETE and "exploitability" not in figures:
            gains = answers.exploitability(seated, self._run.curve_episodes, seeds.VALIDATION)
            figures["exploitability"] = float(gains.mean())
        return figures

    def _board_figures(
        self, played: Episodes, game_figures: dict[str, float]
    ) -> dict[str, float | None]:
        """Return a point's figures under their TensorBoard tags."""
        score = None
        if self._scale and self._scale.is_clear:
            score = self._scale.place(played.returns).mean
        figures = {"validation/return": played.returns.mean(), "validation/score": score}
        for name, value in game_figures.items():
            figures[f"validation/{name}"] = value
        for name, metric in played.metrics.items():
            figures[f"metrics/{name}"] = metric.mean
        return figures
