import json

import numpy as np
import pytest

from spectrum_arena.papers import dpass, market
from spectrum_arena.papers._exhibits import positive
from spectrum_arena.papers.mesh import sessions as mesh_sessions
from spectrum_arena.papers.mesh import transmissions as mesh_tost


def test_reproduce_draws_the_hotspot_paper_and_says_what_fails(cli, tmp_path):
    status, printed, _ = cli("reproduce", "hotspot", "--quick", "--out", tmp_path, "--json")
    claims = {claim["claim"]: claim for claim in json.loads(printed)["claims"]}
    peak = claims["Profit peaks at M=3 and can be negative"]
    assert status == 0
    assert (peak["ours"], peak["verdict"]) == ("-0.055, 0.087, 0.314, 0.046, -0.776", "holds")
    assert claims["Up to 81% more profit than complete sharing"]["verdict"] == "does not hold"
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == [f"fig-{n}" for n in range(4, 9)]
    assert (tmp_path / "report.html").read_text().count("<img") == 5


@pytest.mark.parametrize(
    ("study", "verdicts"),
    [
        (dpass.STUDIES[0], [True, False]),
        (market.STUDIES[2], [True, True, False]),
        (mesh_tost.truthfulness, [False]),
        (mesh_sessions.truthfulness, [True, True]),
    ],
)
def test_the_theorems_get_their_known_verdicts(study, verdicts):
    assert [claim.holds for exhibit in study(True) for claim in exhibit.claims] == verdicts


def test_noise_is_no_evidence():
    noise = np.tile([-1.0, 1.0], 50)
    assert [positive(noise + 1), positive(noise + 0.05), positive(noise - 1)] == [True, None, False]
    assert positive(noise + 1, noise - 1) is False
