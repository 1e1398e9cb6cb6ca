"""The audit finds the four rules' known properties, and the faults of rules broken on purpose."""

import functools
import math

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.market import audit, clear_book
from spectrum_arena.envs.market.auditing.books import (
    BookSpace,
    Order,
    best_welfare,
    clear,
    utility,
)
from spectrum_arena.envs.market.auditing.lies import LieSearch, false_prices, false_sizes

SPACE = BookSpace(max_orders=4, max_size=3, max_price=10.0)


@functools.cache
def audited(name):
    return audit(name, books=30)


def book_of(bids, asks):
    return (*(Order("bid", *bid) for bid in bids), *(Order("ask", *ask) for ask in asks))


def search(mechanism, list_lies):
    return LieSearch(mechanism, SPACE, list_lies, np.random.default_rng(0))


def posted_price(pick_buyer, received=5.0):
    """Make a rule that trades one subcarrier at 5, with a buyer picked among those who accept."""

    def rule(bid_prices, bid_sizes, ask_prices, ask_sizes, rng):
        bought = np.zeros(len(bid_prices), int)
        sold = np.zeros(len(ask_prices), int)
        buyers = np.flatnonzero(bid_prices >= 5)
        sellers = np.flatnonzero(ask_prices <= 5)
        if len(buyers) and len(sellers):
            bought[pick_buyer(buyers, bid_prices[buyers], bid_sizes[buyers], rng)] = 1
            sold[sellers[0]] = 1
        return bought, sold, 5.0 * bought, received * sold

    return rule


def first_buyer(buyers, prices, sizes, rng):
    return buyers[0]


def test_trade_reduction_is_truthful_in_price_only_and_gives_up_welfare():
    found = audited("trade-reduction")
    assert (found.price_gain, found.worst_loss, found.worst_deficit) == (0, 0, 0)
    assert found.price_example is None
    assert found.size_gain > 0
    assert found.surplus > 0
    assert 0 < found.efficiency < 1


def test_vcg_is_truthful_in_price_and_size_at_the_brokers_cost():
    found = audited("vcg")
    assert (found.price_gain, found.size_gain, found.worst_loss) == (0, 0, 0)
    assert found.efficiency == 1
    assert -found.worst_deficit < found.surplus < 0


@pytest.mark.parametrize(("name", "share"), [("uniform", 0.5), ("pay-as-bid", 1)])
def test_shading_pays_and_shrinks_to_one_pair(name, share):
    found = audited(name)
    assert (found.efficiency, found.worst_loss, found.worst_deficit) == (1, 0, 0)
    assert (found.surplus == 0) == (name == "uniform")
    assert found.price_example.book == book_of([(1, 1)], [(0, 1)])
    assert found.price_example.amount == share
    assert found.price_gain > share
    assert found.price_gain_error == 0


def test_withholding_pays_under_uniform_but_not_under_pay_as_bid():
    assert audited("uniform").size_gain > 0
    assert audited("pay-as-bid").size_gain == 0


def test_the_worked_false_size_is_found():
    book = book_of([(4, 1), (3, 1)], [(1, 2), (2, 1)])
    assert search("trade-reduction", false_sizes).screen(book)[0] == (2, Order("ask", 1, 1), 1)


def test_the_best_welfare_is_the_worked_one():
    book = book_of([(9, 3), (7, 2), (5, 4), (2, 1)], [(1, 2), (3, 2), (4, 3), (8, 5)])
    assert best_welfare(book) == 31


def test_extra_subcarriers_are_worthless_and_a_seller_cannot_overstate():
    book = book_of([(6, 1)], [(2, 2)])
    outcome = clear("uniform", book_of([(6, 2)], [(2, 2)]), 0)
    assert utility(book, 0, outcome) == 6 - 8
    assert [quote.size for quote in false_sizes(SPACE, book, 1)] == [1]


def test_a_price_just_beside_a_rivals_is_tried():
    book = book_of([(5, 1), (9, 1)], [(5, 1)])
    lies = search("pay-as-bid", false_prices).screen(book)
    best = next((quote.price, gain) for trader, quote, gain in lies if trader == 1)
    assert best == pytest.approx((5.01, 9 - 5.01))


def test_luck_is_no_gain():
    def fair_but_by_rank(buyers, prices, sizes, rng):
        # A lie changes who wins on a given draw, but nobody's chance.
        return rng.choice(buyers[np.argsort(prices * sizes)])

    book = book_of([(8, 1), (9, 1), (10, 1)], [(0, 1)])
    lies = search(posted_price(fair_but_by_rank), false_prices)
    assert lies.screen(book)[0][2] > 0
    assert lies.run([book] * 10) == (None, None)


def test_a_gain_in_the_odds_is_measured_as_a_mean():
    def weighted_by_size(buyers, prices, sizes, rng):
        return rng.choice(np.repeat(buyers, sizes))

    book = book_of([(10, 1), (5, 1)], [(0, 1)])
    found, _ = search(posted_price(weighted_by_size), false_sizes).run([book])
    size = found.quote.size
    assert [order.size for order in found.book] == [1, 1, 1]
    margin = found.book[found.trader].price - 5
    assert 0 < found.error < 0.2
    assert found.amount == pytest.approx(margin * (size / (size + 1) - 1 / 2), abs=4 * found.error)


def test_a_short_changed_seller_is_found():
    found = audit(posted_price(first_buyer, received=2.0), books=100, max_orders=1)
    assert found.worst_loss == 3
    assert found.loss_example.book == book_of([(5, 1)], [(3, 1)])
    assert "bids 5x1; asks 3x1: seller 0 loses 1 by quoting its true 3x1" in str(found)


def test_rounding_is_no_finding():
    found = audit("vcg", books=10, max_price=0.07)
    assert (found.price_gain, found.size_gain, found.worst_loss, found.efficiency) == (0, 0, 0, 1)


def test_a_function_gets_the_books_that_a_name_does():
    def copy(*book):
        outcome = clear_book("vcg", *book)
        return outcome.bought, outcome.sold, outcome.paid, outcome.received

    found = audit(copy, books=4)
    assert found.mechanism == "copy"
    assert found.surplus == audit("vcg", books=4).surplus != audit("vcg", books=4, seed=1).surplus


def test_the_text_shows_the_book_and_claims_no_proof():
    assert "bids 1x1; asks 0x1: buyer 0 gains 1 by quoting 0x1" in str(audited("pay-as-bid"))
    assert "A search proves no truthfulness" in str(audited("vcg"))


def test_efficiency_is_unknown_where_no_trade_can_gain():
    audits = (audit("vcg", books=1, max_orders=1, seed=seed) for seed in range(20))
    found = next(each for each in audits if each.surplus == 0)
    assert math.isnan(found.efficiency)
    assert "unknown" in str(found)


@pytest.mark.parametrize("key", ["books", "max_orders", "max_size", "max_price"])
def test_an_empty_range_is_refused(key):
    with pytest.raises(sa.InputError, match=key):
        audit("vcg", **{key: 0})


def test_an_unknown_rule_and_an_impossible_outcome_are_refused():
    def unbalanced(bid_prices, bid_sizes, ask_prices, ask_sizes, rng):
        return bid_sizes, 0 * ask_sizes, 0 * bid_prices, 0 * ask_prices

    with pytest.raises(sa.InputError, match="vgc"):
        audit("vgc")
    with pytest.raises(sa.InputError, match="unbalanced"):
        audit(unbalanced)
