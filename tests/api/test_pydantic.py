"""A pattern as the check of a pydantic field."""

from typing import Annotated

import pydantic
import pytest

import nestex
import nestex.regex


class Model(pydantic.BaseModel):
    pair: Annotated[str, nestex.compile(r"\((?R)*\)")] = "()"
    maybe: Annotated[str | None, nestex.regex.compile("a+")] = None
    many: list[Annotated[bytes, nestex.compile(rb"\d")]] = []


def test_values_that_match_pass_unchanged():
    values = {"pair": "(())", "maybe": None, "many": [b"1"]}
    assert Model(**values).model_dump() == values
    assert Model.model_json_schema()["properties"]["pair"]["type"] == "string"


def test_the_message_is_ours():
    with pytest.raises(pydantic.ValidationError) as raised:
        Model(pair="()x", maybe="b", many=[b"1", b"x"])
    errors = raised.value.errors()
    assert [error["loc"] for error in errors] == [("pair",), ("maybe",), ("many", 1)]
    assert "line 1, column 3: expected" in errors[0]["msg"]
