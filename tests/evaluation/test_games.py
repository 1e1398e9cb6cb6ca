import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.catalogue.dpass.entry import OperatorSolver
from spectrum_arena.train import crossplay, exploitability, load_run, resume, train


def test_exploitability_is_exact_on_the_hotspot():
    naive, expert = (exploitability("hotspot-small", name) for name in ("naive", "expert"))
    assert naive.method == "exact" and expert.value == 0
    assert naive.value == pytest.approx(4.35926751 - 3.47324259, abs=1e-7)


def test_truthful_bidding_is_safe_in_the_vcg_auction_alone():
    result = exploitability("mesh-auction", "truthful", 200)
    assert (result.value, result.method, len(result.gains)) == (0, "bid search", 6)
    assert min(gain.mean for gain in result.gains.values()) > -0.5  # the search finds the truth
    for name in ("mesh-tost", "mesh-first-price"):
        (gain,) = exploitability(name, "truthful", 50, seats=[0]).gains.values()
        assert gain.low > 50


def test_the_gain_over_a_random_bidder_is_its_exact_regret():
    table = ["random", *["truthful"] * 5]
    found = exploitability("mesh-auction", table, 300, seats=[0]).value
    truthful, chance = (
        sa.evaluate("mesh-auction", name, 300).mean for name in ("truthful", "random")
    )
    assert found == pytest.approx(truthful - chance, rel=0.01)


def test_myopic_bidding_is_exploitable():
    result = exploitability("dpass-contested", "myopic", 50, seats=[0])
    assert result.method == "lower bound" and result.gains["operator_0"].low > 0.08


def test_a_trained_response_is_used_where_it_beats_the_baselines(sb3, monkeypatch):
    monkeypatch.setattr(OperatorSolver, "best_responses", lambda *_: None)
    # Under another name, the scenario has no pretrained policy to fall back on.
    scenario = sa.load("dpass-contested", name="other")
    baselines, barely, trained = (
        exploitability(scenario, "myopic", 500, seats=[1], steps=steps) for steps in (0, 1, 130_000)
    )
    assert barely == baselines and baselines.responses == {"operator_1": "always-lock"}
    assert trained.responses == {"operator_1": "trained"} and trained.value > baselines.value


def test_crossplay_shows_collusion():
    names = ["myopic", "nearest-only"]
    rows = crossplay("dpass-contested", dict(zip(names, names, strict=True)), 500)
    compete, defect, suffer, collude = rows
    assert [(row["policy"], row["opponents"]) for row in rows] == [
        (a, b) for a in names for b in names
    ]
    assert collude["welfare"] > 1.1 * compete["welfare"] and defect["return"] > collude["return"]
    assert suffer["fairness"] < 0.98 < collude["fairness"]
    assert defect["welfare"] == pytest.approx(defect["return"] + defect["opponents_return"])
    assert compete["return"] == pytest.approx(sa.evaluate("dpass-contested", "myopic", 500).mean)


QUICK = {"steps": 2048, "settings": {"slots": 16, "n_steps": 8, "batch_size": 64}}


def test_independent_learners_each_keep_their_own_seat(tmp_path, sb3):
    run = train("dpass-contested", tmp_path / "a", opponents="independent", **QUICK)
    own = [sa.load_policy(run.folder), sa.load_policy(run.folder / "seats" / "1")]
    observations, _ = sa.vector_env("dpass-contested", 50).reset(seed=0)
    assert not np.array_equal(*(policy.predict(observations)[0] for policy in own))
    together = sa.evaluate("dpass-contested", run.folder, 20, opponents="self")
    assert together == sa.evaluate("dpass-contested", own, 20, opponents="self")
    assert (run.steps, resume(run.folder, steps=4096).steps) == (2048, 4096)


def test_a_run_keeps_its_trained_opponents(tmp_path, sb3):
    shared = train("dpass-contested", tmp_path / "a", opponents="self", **QUICK)
    run = train("dpass-contested", tmp_path / "b", opponents=shared.folder, **QUICK)
    expected = sa.evaluate(run.scenario, run.policy, 20, opponents=shared.policy)
    shared.folder.rename(tmp_path / "moved")
    assert (
        sa.evaluate(run.scenario, run.policy, 20, opponents=load_run(run.folder).opponent_source)
        == expected
    )


def test_exploitability_says_when_a_limit_is_broken():
    with pytest.warns(sa.InputWarning, match="breaks the limit on blocking_0"):
        exploitability("hotspot-qos", sa.baseline("hotspot-small"))


def test_an_independent_learners_rate_falls_once_over_all_its_turns(tmp_path, sb3, monkeypatch):
    rates = []

    def update(model):
        rates.append(model.lr_schedule(model._current_progress_remaining))

    monkeypatch.setattr(sb3.PPO, "train", update)
    settings = {"slots": 4, "n_steps": 4, "batch_size": 16, "learning_rate": 1}
    train("dpass-paper", tmp_path, opponents="independent", steps=256, settings=settings)
    assert rates == pytest.approx(np.repeat(1 - 0.98 * np.arange(1, 9) / 8, 2))


def test_a_bidder_from_one_seat_is_not_seated_elsewhere_silently(tmp_path, sb3):
    train("mesh-auction", tmp_path, steps=16, settings={"slots": 4, "n_steps": 4, "batch_size": 16})
    with pytest.warns(sa.InputWarning, match="trained only in seat 0"):
        sa.evaluate("mesh-auction", "expert", 2, opponents=tmp_path)


def test_the_pretrained_bidder_is_nearly_truthful_in_every_seat():
    assert exploitability("mesh-auction", "pretrained", 200).value < 10
