import itertools

import numpy as np
import pytest

from spectrum_arena.envs.market import double_auction


@pytest.mark.parametrize(
    ("book", "outcome", "fills", "best"),
    [
        (([9, 7, 5, 2], [3, 2, 4, 1], [1, 3, 4, 8], [2, 2, 3, 5]), (5, 4, 4), [2.5, 1.5, 0, 0], 31),
        (([9, 8, 7], [1, 1, 1], [1, 2], [1, 1]), (8, 2, 1), [1, 0, 0], 14),
        (([5, 5], [1, 1], [1, 1], [1, 1]), (5, 1, 1), [1, 0], 8),
        (([9, 8, 7, 6], [1, 6, 5, 2], [1, 2], [4, 9]), (6, 2, 4), [0, 2.5, 1.5, 0], 76),
    ],
)
def test_worked_books(book, outcome, fills, best):
    rng = np.random.default_rng(0)
    results = [double_auction(*book, rng) for _ in range(1000)]
    assert {(r.buy_price, r.sell_price, r.volume, r.best_welfare) for r in results} == {
        (*outcome, best)
    }
    assert np.mean([result.bought for result in results], axis=0) == pytest.approx(fills, abs=0.05)


@pytest.mark.parametrize("book", [([], [], [], []), ([1], [2], [3], [2]), ([3], [2], [1], [2])])
def test_without_trade_there_are_no_prices(book):
    result = double_auction(*book)
    assert (result.volume, result.buy_price, result.sell_price) == (0, None, None)
    assert not result.bought.any() and not result.sold.any()


def random_book(rng, most):
    bids, asks = rng.integers(1, most + 1, 2)
    return [rng.integers(high, size=count) for count in (bids, asks) for high in (6, 4)]


@pytest.mark.parametrize(("most", "books"), [(9, 1000), (600, 40)])
def test_the_result_equals_the_rule_applied_one_subcarrier_at_a_time(most, books):
    rng = np.random.default_rng(0)
    for _ in range(books):
        bids, bid_sizes, asks, ask_sizes = book = random_book(rng, most)
        buyers = [b for b in np.argsort(-bids, kind="stable") for _ in range(bid_sizes[b])]
        sellers = [a for a in np.argsort(asks, kind="stable") for _ in range(ask_sizes[a])]
        pairs = [(b, a) for b, a in zip(buyers, sellers, strict=False) if bids[b] >= asks[a]]
        result = double_auction(*book, rng)
        volume = min(buyers.index(pairs[-1][0]), sellers.index(pairs[-1][1])) if pairs else 0
        assert result.volume == result.bought.sum() == result.sold.sum() == volume
        assert result.best_welfare == sum(bids[b] - asks[a] for b, a in pairs)
        assert (result.bought <= bid_sizes).all() and (result.sold <= ask_sizes).all()
        if volume:
            assert (result.buy_price, result.sell_price) == (bids[pairs[-1][0]], asks[pairs[-1][1]])
            assert bids[result.bought > 0].min() >= result.buy_price >= result.sell_price
            assert asks[result.sold > 0].max() <= result.sell_price


def gain(book, side, trader, value, seed):
    result = double_auction(*book, seed)
    if not result.volume:
        return 0
    if side == 0:
        return (value - result.buy_price) * result.bought[trader]
    return (result.sell_price - value) * result.sold[trader]


def test_no_false_price_pays_whatever_the_lottery():
    rng = np.random.default_rng(1)
    for seed in range(250):
        book = random_book(rng, 4)
        for side in (0, 2):
            for trader, lie in itertools.product(range(len(book[side])), np.arange(0, 6.5, 0.5)):
                told = [part.astype(float) for part in book]
                told[side][trader], value = lie, book[side][trader]
                assert gain(told, side, trader, value, seed) <= gain(
                    book, side, trader, value, seed
                )


def test_a_false_size_can_pay():
    honest, shy = ([[4, 3], [1, 1], [1, 2], [size, 1]] for size in (2, 1))
    assert (gain(honest, 2, 0, 1, 0), gain(shy, 2, 0, 1, 0)) == (0, 1)


@pytest.mark.parametrize(
    ("book", "message"),
    [
        (([np.nan], [1], [1], [1]), r"bid_prices\[0\]"),
        (([1], [1], [1], [-1]), r"ask_sizes\[0\]"),
        (([1], [1.5], [1], [1]), "whole number"),
        (([1, 2], [1], [1], [1]), "bid_sizes must be 2 numbers"),
    ],
)
def test_a_bad_book_is_refused(book, message):
    with pytest.raises(ValueError, match=message):
        double_auction(*book)
