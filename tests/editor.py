"""The editor's JSON Schema, and a fixture that holds every scenario that a test loads to it."""

from functools import cache

import pytest
from jsonschema import Draft202012Validator

from scenarios.loading import scenario
from scenarios.loading.editor_schema import editor_schema
from scenarios.storage.formats import to_json


@cache
def validator():
    return Draft202012Validator(editor_schema())


def complaints(data):
    """What an editor would underline in a scenario."""
    errors = validator().iter_errors(to_json(data))
    return [f"{error.json_path}: {error.message}" for error in errors]


@pytest.fixture(autouse=True)
def editor_accepts_what_loads(monkeypatch):
    build = scenario.build

    def checked_build(document, *arguments, **keywords):
        built = build(document, *arguments, **keywords)
        assert complaints(document.data) == []
        return built

    monkeypatch.setattr(scenario, "build", checked_build)
