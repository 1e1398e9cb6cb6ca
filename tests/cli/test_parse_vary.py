"""`--vary` splits YAML values at the commas between them."""

import pytest

from spectrum_arena import InputError
from spectrum_arena.cli.options import parse_vary


def test_values_are_split_at_the_top_level_only():
    given = ["Load=0.5,1, 2", "classes.0.price=3", "seasons=[1,2],[1, 3]", "rule=vcg,'a,b',{x: 1}"]
    assert parse_vary(given) == {
        "load": [0.5, 1, 2],
        "classes.0.price": [3],
        "seasons": [[1, 2], [1, 3]],
        "rule": ["vcg", "a,b", {"x": 1}],
    }
    assert parse_vary(None) == {}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["load"], "key=a,b,c"),
        (["load="], "key=a,b,c"),
        (["=1,2"], "key=a,b,c"),
        (["load=1", "load=2"], "load is given twice"),
        (["load=1,1.0"], "1.0 is given twice"),
        (["load=1,,2"], "--vary load=1,,2"),
        (["load=[1,2"], "--vary load="),
        (["load=0,5, 1,5"], "decimal commas"),
    ],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(InputError, match=message):
        parse_vary(given)
