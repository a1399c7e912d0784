"""A program written against a release must keep working. Names are added to released_names.json, and never removed."""

import json
from pathlib import Path

import pytest

import georail
from tests.formats import surface

RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def calls():
    return surface.calls()


def test_every_released_name_is_exported():
    assert set(RELEASED["names"]) <= set(georail.__all__)
    assert all(getattr(georail, name) for name in georail.__all__)


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_a_call_keeps_its_parameters_with_their_order_and_defaults(calls, name):
    released, present = RELEASED["calls"][name], calls[name]
    by_position = [parameter for parameter in released if not parameter.startswith("*")]
    assert present[: len(by_position)] == by_position
    assert set(released) <= set(present)
    assert [parameter for parameter in present if parameter not in released and "=" not in parameter] == []


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_arguments_and_options(name):
    released, present = RELEASED["commands"][name], surface.commands()[name]
    # An option that has come to repeat can still be given once.
    assert set(released) <= {*present, *(parameter.removesuffix("...") for parameter in present)}
    assert _arguments(present) == _arguments(released)


def _arguments(parameters):
    return [parameter for parameter in parameters if not parameter.startswith("--")]
