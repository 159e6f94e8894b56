"""docs/python.md against the code. That page is a promise, so a failure here breaks users."""

import inspect
import pydoc
import re
from dataclasses import fields, is_dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name

import pytest

import geography
import market
import scenarios
from agents.feedback import PublicBook
from market.auditing.findings import Deviation, GroupGain, Loss, OwnerGain
from market.orders import Lots, Offers, Requests
from market.priors import Priors

PAGE = (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8")
MODULES = ["geography", "market", "agents", "scenarios", "scenarios.figures"]
if find_spec("pettingzoo"):
    MODULES.append("scenarios.environments")
else:
    PAGE = re.sub(r"(?m)^.*`scenarios\.environments\..*\n", "", PAGE)
CALLS = re.findall(r"(?m)^\| `([\w.]+)(\(.*?\))` \|", PAGE)
OBJECTS = [
    row
    for table in re.findall(r"\| Object \|.*\n.*\n((?:\|.*\n)+)", PAGE)
    for row in re.findall(r"(?m)^\| `?(.*?)`? \| (.*) \|$", table)
]
UNNAMED = {
    "an auction's requests": Requests,
    "an auction's offers": Offers,
    "an auction's lots": Lots,
    "an auction's priors": Priors,
    "a deviation": Deviation,
    "an owner's gain": OwnerGain,
    "a group's gain": GroupGain,
    "a loss": Loss,
    "a result's book": PublicBook,
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature(
        [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    )
    return str(bare).replace(repr(geography.EARTH), "EARTH")


@pytest.mark.parametrize("module", MODULES)
def test_the_page_names_what_a_package_exports_and_nothing_else(module):
    named = set(re.findall(rf"`{re.escape(module)}\.(\w+)[`(]", PAGE))
    assert named == set(import_module(module).__all__)


@pytest.mark.parametrize(("name", "promised"), CALLS, ids=[name for name, _ in CALLS])
def test_a_call_takes_the_arguments_promised(name, promised):
    assert signature(resolve_name(name)) == promised


@pytest.mark.parametrize(("name", "row"), OBJECTS, ids=[name for name, _ in OBJECTS])
def test_an_object_has_the_members_promised(name, row):
    kind = UNNAMED.get(name) or resolve_name(name)
    has = {*dir(kind), *inspect.signature(kind).parameters}
    members = re.findall(r"`(\w+)(\(.*?\))?`", row)
    assert members
    for member, promised in members:
        assert member in has
        assert not promised or signature(getattr(kind, member)) == promised


def test_every_function_and_class_has_a_row():
    rows = {name for name, _ in CALLS + OBJECTS}
    for module in MODULES:
        for name in import_module(module).__all__:
            item = resolve_name(f"{module}.{name}")
            if callable(item) and item not in (geography.InputError, geography.InputWarning):
                assert f"{module}.{name}" in rows


def test_the_packages_raise_one_error():
    assert scenarios.InputError is market.InputError is geography.InputError
    assert issubclass(geography.InputError, ValueError)


def own_docstring(item):
    """What an author wrote. A dataclass with no docstring gets its signature as one."""
    text = inspect.cleandoc(item.__doc__ or "")
    generated = text.startswith(f"{getattr(item, '__name__', '')}(")
    return "" if generated else text


def unexplained_members(kind, members):
    """A method or property needs a docstring, and a field a mention in its class's."""
    mentioned = re.findall(r"`(\w+)", own_docstring(kind))
    for name in members:
        member = getattr(kind, name, None)
        if inspect.isroutine(member) or isinstance(member, property):
            if not own_docstring(member):
                yield name
        elif name not in mentioned:
            yield name


@pytest.mark.parametrize("name", [name for name, _ in CALLS + OBJECTS])
def test_help_explains_each_name_and_member(name):
    item = UNNAMED.get(name) or resolve_name(name)
    assert len(own_docstring(item).split()) >= 6
    members = re.findall(r"`(\w+)(?:\(.*?\))?`", dict(OBJECTS).get(name, ""))
    if is_dataclass(item) and not members:
        members = [field.name for field in fields(item)]
    assert list(unexplained_members(item, members)) == []


@pytest.mark.parametrize("module", MODULES)
def test_help_on_a_package_shows_the_docstring_of_all_that_it_exports(module):
    package = import_module(module)
    shown = pydoc.render_doc(package, renderer=pydoc.plaintext)
    for name in package.__all__:
        item = getattr(package, name)
        assert name in shown
        if callable(item):
            assert own_docstring(item).partition("\n")[0] in shown
