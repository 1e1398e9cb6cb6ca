import math
from types import SimpleNamespace

import numpy as np
import pytest

from spectrum_arena import InputError, papers
from spectrum_arena.envs.mesh import random_network, session_auction
from spectrum_arena.envs.mesh.network.generators import random_sessions
from spectrum_arena.envs.mesh.sessions.repeated import RepeatedAuction
from spectrum_arena.papers._cases import keeping, solved
from spectrum_arena.papers._exhibits import Claim, Exhibit


def test_a_killed_reproduction_goes_on_from_where_it_was(tmp_path, monkeypatch):
    calls = []

    def square(number):
        calls.append(number)
        if calls == [0, 1, 2]:
            raise KeyboardInterrupt
        return number**2

    def study(quick):
        total = sum(solved(square, [(number,) for number in range(4)]))
        yield Exhibit("Table 1", "squares", [Claim("They add up", str(total), True)])

    monkeypatch.setattr(papers, "import_module", lambda _: SimpleNamespace(STUDIES=[study]))
    with pytest.raises(KeyboardInterrupt):
        papers.reproduce("mesh", tmp_path)
    log = tmp_path / "solved-so-far.jsonl"
    log.write_bytes(log.read_bytes()[:-3])
    assert papers.reproduce("mesh", tmp_path)["claims"][0]["ours"] == "14"
    assert calls == [0, 1, 2, 1, 2, 3] and not log.exists()


def test_workers_give_results_in_order_and_pass_errors_on(tmp_path):
    with keeping(tmp_path / "log", 2, lambda share: None):
        assert solved(math.sqrt, [(9,), (4,), (1,)]) == [3, 2, 1]
        with pytest.raises(ValueError, match=r"domain|nonnegative"):
            solved(math.sqrt, [(-1,)])


def test_workers_are_refused_where_they_would_do_nothing(tmp_path):
    with pytest.raises(InputError, match="one process"):
        papers.reproduce("hotspot", tmp_path, workers=2)


@pytest.mark.parametrize("seed", range(4))
def test_repeated_auctions_equal_separate_ones(seed):
    rng = np.random.default_rng(seed)
    network, sessions = random_network(7, 200, 3, 0.75, rng), random_sessions(7, 6, 30, 90, rng)
    auction, paid = RepeatedAuction(network, sessions), 0
    for count in (3, 6, 5):
        bids = rng.uniform(50, 150, 6) * (np.arange(6) < count)
        alone = session_auction(network, sessions, bids)
        assert auction.outcome(bids) == pytest.approx((alone.total, alone.payments))
        paid += alone.payments
    assert paid > 0
