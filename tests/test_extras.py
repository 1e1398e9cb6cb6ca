import importlib
import sys

import pytest

from spectrum_arena._support import errors


@pytest.mark.parametrize("extra", ["torchrl", "benchmarl"])
def test_an_adapter_names_the_extra_that_it_needs(extra, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda module: None)
    monkeypatch.delitem(sys.modules, f"spectrum_arena.integrations.{extra}", raising=False)
    with pytest.raises(ImportError, match=rf"pip install '.\[{extra}\]'"):
        importlib.import_module(f"spectrum_arena.integrations.{extra}")
