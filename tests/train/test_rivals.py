"""Several learners on a track's own recipe."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.agents.population import Population, for_one_decision
from spectrum_arena.train import train

pytestmark = pytest.mark.usefixtures("sb3")
SMALL = {"track": "compete", "steps": 64, "settings": {"slots": 8, "n_steps": 4}}


def test_buyers_compete_as_a_population(tmp_path):
    scenario = sa.load("dpass-purchase")
    run = train(scenario, tmp_path, opponents="population", **SMALL)
    assert run.finished and run.curve[-1]["exploitability"] > 0
    first, last = run.policy.members[0], run.policy.members[-1]
    mixed = Population([first.playing(True), last], np.array([0.3, 0.7]))
    mixed.seed(0)
    seen = np.repeat(sa.sb3_env(scenario, 1, "self").reset()[:1], 20_000, axis=0)
    stated = for_one_decision(mixed).probabilities(seen[:1])[0]
    played = np.bincount(mixed.predict(seen)[0], minlength=len(stated)) / len(seen)
    assert stated == pytest.approx(played, abs=0.015)


def test_independent_learners_can_standardise(tmp_path):
    settings = {"standardise": True, "slots": 4, "n_steps": 4}
    run = train("dpass-contested", tmp_path, opponents="independent", steps=32, settings=settings)
    assert run.finished
