"""The docstring of each public function and class describes its arguments, and no others."""

import importlib
import inspect
import re
from pathlib import Path
from typing import Protocol

import pytest

import spectrum_arena as sa
from spectrum_arena._support.settings import Settings

PACKAGE = Path(sa.__file__).parent
MODULES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if re.search("^__all__", path.read_text("utf-8"), re.M)
)


def faults_of(function):
    """Hold a docstring's "Args:" section to the signature, entry by entry."""
    text = inspect.getdoc(function) or ""
    if not text.split("\n\n")[0].endswith("."):
        return ["no opening sentence"]
    section = re.search(r"^Args:\n((?: .*\n?)+)", text, re.M)
    if section is None:
        return []
    faults = []
    described = []
    for names, description in re.findall(r"^    (\**\w[\w, *]*):(.*)", section[1], re.M):
        described += re.findall(r"\w+", names)
        if not description.strip():
            faults.append(f"{names} has no description")
    parameters = [name for name in inspect.signature(function).parameters if name[0] != "_"]
    faults += [f"{name} is no argument" for name in described if name not in parameters]
    faults += [f"{name} has no entry" for name in parameters if name not in described]
    returns = inspect.signature(function).return_annotation not in (None, "None")
    if returns and not re.search(r"^(Returns?|Yields?)\b", text, re.M):
        faults.append("the result is not described")
    return faults


def test_a_docstring_that_names_its_arguments_can_still_be_wrong():
    def play(seed, episodes) -> float:
        """Play some episodes.

        Args:
            seed:
            steps: How long to play.
        """

    assert not unmentioned(play)
    assert faults_of(play) == [
        "seed has no description",
        "steps is no argument",
        "episodes has no entry",
        "the result is not described",
    ]


def unmentioned(thing):
    """Settings have a docstring each, which tests/cli/test_describe.py checks."""
    docs = [thing.__doc__]
    if inspect.isclass(thing):
        if issubclass(thing, Settings | Exception) or Protocol in thing.__bases__:
            return []
        ours = [each for each in thing.__mro__ if each.__module__.startswith("spectrum_arena")]
        docs = [doc for each in ours for doc in (each.__doc__, each.__init__.__doc__)]
    # A dataclass or a named tuple without a docstring is given its signature as one.
    text = " ".join(doc for doc in docs if doc and not doc.startswith(f"{thing.__name__}("))
    names = (name for name in inspect.signature(thing).parameters if not name.startswith("_"))
    return [name for name in names if not re.search(rf"\b{name}\b", text, re.I)]


@pytest.mark.parametrize("name", MODULES)
def test_every_argument_is_in_the_reference(name):
    try:
        module = importlib.import_module(name)
        things = [getattr(module, each) for each in module.__all__]
    except ImportError as error:
        pytest.skip(str(error))
    missing = {
        f"{thing.__module__}.{thing.__name__}": arguments
        for thing in things
        if (inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing)))
        and thing.__module__.startswith("spectrum_arena")
        and (arguments := unmentioned(thing))
    }
    assert not missing, "\n".join(f"{key}: {', '.join(missing[key])}" for key in missing)
    for thing in things:
        if inspect.isfunction(thing) and thing.__module__.startswith("spectrum_arena"):
            assert not faults_of(thing), thing.__name__
