"""Assigning to a scenario says how to change one."""

import pytest

import spectrum_arena as sa


def test_a_change_in_place_names_the_way_to_make_it():
    scenario = sa.load("hotspot-small")
    with pytest.raises(sa.InputError, match=r"sa\.load\(scenario, channels=\.\.\.\)"):
        scenario.channels = 3
    with pytest.raises(sa.InputError, match=r"sa\.load\(scenario, \*\*.*\.price"):
        scenario.classes[0].price = 3
    with pytest.raises(sa.InputError, match="did you mean 'channels'"):
        scenario.chanels = 3
    with pytest.raises(sa.InputError, match="frozen"):
        del scenario.channels
    assert scenario == sa.load("hotspot-small")
