"""The JSON Schema that editors check scenario files against.

Pydantic describes a model as it is once its validators have run. An editor sees the file as it was
written, so the schema is widened wherever a validator, or the loader, takes another form. It never
refuses a file that loads, and it refuses a misspelled key in any table that has a model.
"""

from __future__ import annotations

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core.core_schema import BeforeValidatorFunctionSchema

from market.validation import text_if_whole, whole_if_exact
from scenarios.loading.schema import ScenarioFile

# Pydantic leaves a limit under its own name when the limit follows a validator.
_KEYWORDS = {"le": "maximum", "lt": "exclusiveMaximum", "ge": "minimum", "gt": "exclusiveMinimum"}
_TIMES = ("period", "lease_cycle")  # these may be text with a unit


class _AsWritten(GenerateJsonSchema):
    """Describes what goes into a validator, where pydantic describes what comes out."""

    def function_before_schema(self, schema: BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        validator = schema["function"]["function"]
        checked = self.generate_inner(schema["schema"])
        if validator is whole_if_exact:
            return checked  # to JSON Schema, 3.0 is an integer too
        if validator is text_if_whole:
            return {"anyOf": [checked, {"type": "integer"}]}
        # Any other validator expands short forms, and only `airmarket check` can judge those.
        # A table is the long form, so its keys are still checked here.
        return {"anyOf": [checked, {"not": {"type": "object"}}]}


def editor_schema() -> dict[str, Any]:
    """The schema of a scenario file, in JSON Schema's draft 2020-12."""
    schema = ScenarioFile.model_json_schema(schema_generator=_AsWritten)
    keys = schema["properties"]
    for name in _TIMES:
        keys[name] = {"anyOf": [keys[name], {"type": "string"}]}
    # A replay supplies the rounds, and a population for each side that it has orders for.
    without_replay = {
        "required": schema.pop("required"),
        "properties": {
            side: {"minProperties": keys[side].pop("minProperties")}
            for side in ("buyers", "sellers")
        },
    }
    schema["if"] = {"not": {"required": ["replay"]}}
    schema["then"] = without_replay
    _rename_limits(schema)
    return {"$schema": _AsWritten.schema_dialect} | schema


def schema_text() -> str:
    """The schema as the content of a file."""
    return json.dumps(editor_schema(), indent=1)


def _rename_limits(part: object) -> None:
    """Give every limit in this part of a schema the name that JSON Schema knows it by."""
    if isinstance(part, list):
        for item in part:
            _rename_limits(item)
    elif isinstance(part, dict):
        for name, keyword in _KEYWORDS.items():
            if isinstance(part.get(name), int | float):
                part[keyword] = part.pop(name)
        _rename_limits(list(part.values()))
