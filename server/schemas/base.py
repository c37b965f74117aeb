"""What all schemas share."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


def printable_line(text: str) -> str:
    # `isprintable` refuses every space but the ASCII one, such as a no-break or ideographic one.
    if not all(char.isprintable() or unicodedata.category(char) == "Zs" for char in text):
        raise ValueError("must be one line of printable characters")
    return text


Line = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(printable_line)]


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class Input(BaseModel):
    """A misspelt field is refused, so that a setting is never silently ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Problem(Schema):
    detail: str = Field(description="The cause and the remedy.")
    message: str = Field(description="The same in plain words, for staff.")
