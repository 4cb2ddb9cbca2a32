"""The reference for commands names the whole public interface."""

import dataclasses
import inspect
import re

import pytest

import fastcolor_ooc
from fastcolor_ooc.cli.commands import COMMANDS
from tests.conftest import ROOT

PAGE = (ROOT / "docs" / "reference" / "commands.md").read_text("utf-8")


def section(heading):
    return re.search(rf"^## {heading}\n(.*?)(?=^## |\Z)", PAGE, re.DOTALL | re.MULTILINE)[1]


def code_words(text):
    """Return the names and flags that stand in backticks in `text`."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def first_cells(text):
    """Return the first cell of each row of the tables in `text`."""
    return " ".join(re.findall(r"^\| (.*?) \|", text, re.MULTILINE))


def field_names(result):
    return [field.name for field in dataclasses.fields(getattr(fastcolor_ooc, result))]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_and_each_of_its_flags_have_a_row(command):
    assert f"\n| `{command} " in PAGE.partition("\n## ")[0]
    flags = {flag for option in COMMANDS[command].OPTIONS for flag in option.flags}
    described = code_words(first_cells(section("Options")))
    assert {flag for flag in flags if flag.startswith("-")} - described == set()


@pytest.mark.parametrize(
    ("row", "result"),
    [(name, f"{name.title()}Result") for name in COMMANDS]
    + [("convert --preview", "PreviewResult")],
)
def test_the_json_keys_are_listed_and_explained(row, result):
    listing, _, explanations = section("JSON").partition("\n### ")
    keys = re.search(rf"^\| `{row}` \| (.*) \|$", listing, re.MULTILINE)[1]
    assert code_words(keys) == set(field_names(result))
    assert code_words(keys) - code_words(first_cells(explanations)) == set()


def test_every_public_name_is_listed():
    names = {*fastcolor_ooc.__all__, *field_names("ColorResult")}
    assert names - code_words(section("Python")) == set()


def test_every_keyword_is_an_option_or_is_listed():
    options = {word.lstrip("-").replace("-", "_") for word in code_words(section("Options"))}
    described = options | code_words(section("Python"))
    public = (getattr(fastcolor_ooc, name) for name in fastcolor_ooc.__all__)
    for function in filter(inspect.isfunction, public):
        assert set(inspect.signature(function).parameters) - described == set(), function
