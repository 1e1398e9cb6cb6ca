"""Chooses what the command `evaluate` reviews for a run or a scenario, and where it reports."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from spectrum_arena._support.cache import digest
from spectrum_arena._support.errors import InputError
from spectrum_arena.agents.sampling import Sampled
from spectrum_arena.catalogue.answers import require_track, tracks_of
from spectrum_arena.catalogue.model import tuned_recipe
from spectrum_arena.catalogue.policies import SELF, PolicyLike, is_self
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.catalogue.tracks import CONTROL
from spectrum_arena.envs import Scenario
from spectrum_arena.evaluation.report import review_page
from spectrum_arena.evaluation.review import LEARNER, Review
from spectrum_arena.evaluation.studies.jobs import Conditions
from spectrum_arena.train.curves import add_curves
from spectrum_arena.train.runs import Run


def start_review(
    scenario: Scenario,
    run: Run | None,
    policies: Sequence[str],
    *,
    opponents: str | None,
    sample_opponents: bool,
    seat: int | None,
    track: str | None,
    episodes: int | None,
    seed: int,
    deterministic: bool | None,
    with_simple: bool,
) -> Review:
    """Return the review of a run, of other `policies`, or of both. With neither, of the expert.

    What is left as None is taken from the run, or else from the scenario's recipe.
    """
    subjects: dict[str, PolicyLike] = {}
    if run is not None:
        subjects[LEARNER] = run.folder
    for policy in policies:
        is_the_learner = run is None and len(policies) == 1 and Path(policy).exists()
        subjects[LEARNER if is_the_learner else policy] = policy
    if episodes is None:
        episodes = tuned_recipe(scenario).episodes
    _refuse_sampling_on_a_track(sample_opponents, track)
    scored_track, named_opponents = choose_track(scenario, run, track, opponents)
    seated: PolicyLike = named_opponents
    if sample_opponents:
        seated = Sampled(named_opponents)
        scored_track = None
    review = Review(
        scenario,
        subjects,
        opponents=seated,
        seat=choose_seat(run, seat, seated),
        track=scored_track,
        episodes=episodes,
        seed=seed,
        deterministic=deterministic,
        with_simple=with_simple,
    )
    if track is None and scored_track is not None and not _seat_has_a_ceiling(review):
        review.track = None
    return review


def choose_conditions(
    scenario: Scenario,
    run: Run | None,
    *,
    opponents: str | None,
    sample_opponents: bool,
    seat: int | None,
    track: str | None,
    episodes: int | None,
    seed: int,
    deterministic: bool | None,
) -> Conditions:
    """Return the conditions of a study, with the same defaults as a review has."""
    _refuse_sampling_on_a_track(sample_opponents, track)
    if episodes is None:
        episodes = tuned_recipe(scenario).episodes
    usual_track, named_opponents = choose_track(scenario, run, track, opponents)
    seated: PolicyLike = named_opponents
    if sample_opponents:
        seated = Sampled(named_opponents)
    if track is None and is_self(seated):
        track = usual_track
    return Conditions(episodes, seed, seated, choose_seat(run, seat, seated), track, deterministic)


def choose_policies(
    scenario: Scenario, run: Run | None, policies: Sequence[str], with_simple: bool | None
) -> list[str]:
    """Return a study's policies: the run, and then those named, or else the expert and naive."""
    chosen = list(policies) or list(dict.fromkeys([scenario.expert, scenario.naive]))
    if run is not None:
        chosen.insert(0, str(run.folder))
    if with_simple is False and SIMPLE in chosen:
        raise InputError("--no-simple contradicts --policy simple; leave out one")
    if with_simple and SIMPLE not in chosen:
        chosen.append(SIMPLE)
    return chosen


def _refuse_sampling_on_a_track(sample_opponents: bool, track: str | None) -> None:
    if sample_opponents and track is not None:
        raise InputError("a track fixes how its opponents play; leave out --sample-opponents")


def choose_seat(run: Run | None, seat: int | None, opponents: PolicyLike) -> int:
    """Return the seat that was asked for, or else the run's own."""
    if seat is not None:
        return seat
    if run is None or is_self(opponents):
        return 0
    return run.seat


def _seat_has_a_ceiling(review: Review) -> bool:
    if review.trial.own_seat == 0:
        return True
    try:
        review.trial.measure_ceiling()
    except InputError:
        return False
    return True


def choose_track(
    scenario: Scenario, run: Run | None, track: str | None, opponents: str | None
) -> tuple[str | None, str | Path]:
    """Return the track that gives a skill, if any, and the opponents.

    A `track` that is asked for seats its own opponents. Otherwise the run's track, or "control",
    applies if the opponents are that track's.
    """
    if track is not None:
        require_track(scenario, track)
        seated = _opponents_of(track)
        if opponents not in (None, seated):
            raise InputError(
                f"on the track {track}, the opponents are {seated}; leave out --opponents"
            )
        return track, seated
    usual_track = CONTROL
    usual_opponents: str | Path = "expert"
    if run is not None:
        usual_track = run.track or CONTROL
        usual_opponents = run.opponent_source
    chosen = opponents or usual_opponents
    if usual_track in tracks_of(scenario) and chosen == _opponents_of(usual_track):
        return usual_track, chosen
    return None, chosen


def write_report(review: Review, run: Run | None, path: Path | None) -> Path | None:
    """Write the review's page to `path`, or else into the run's folder, and return where.

    Only a review under the run's own settings replaces its report, and shows its learning curve.
    """
    if run is None:
        if path is not None:
            review_page(review).write(path)
        return path
    seat = review.trial.own_seat
    is_seated_as_trained = review.opponents == run.opponent_source and seat == run.seat
    as_trained = review.scenario == run.scenario and is_seated_as_trained
    if path is None and as_trained and review.track in (run.track, CONTROL, None):
        path = run.folder / "report.html"
    elif path is None:
        settings = [review.scenario.model_dump(mode="json"), str(review.opponents), review.track]
        if seat != 0:
            settings.append(str(seat))
        path = run.folder / f"report-{digest(settings)[:8]}.html"
    review_page(review, partial(add_curves, run) if as_trained else None).write(path)
    return path


def _opponents_of(track: str) -> str:
    return "expert" if track == CONTROL else SELF
