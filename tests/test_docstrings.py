import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import detector

PYTHON_PAGE = (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8")


def lacking_in_docstring(name, thing):
    """Give the parameters or fields that its docstring does not mention."""
    text = inspect.getdoc(thing) or ""
    # A dataclass without a docstring is given its signature for one.
    if not text or text.startswith(f"{name}("):
        return ["a docstring"]
    if isinstance(thing, property) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return []
    if dataclasses.is_dataclass(thing):
        words = [field.name for field in dataclasses.fields(thing)]
    elif thing is detector.Model:  # Only load_model makes one.
        words = ["name", "channels", "epoch_s", "stack"]
    else:
        words = list(inspect.signature(thing).parameters)
    return [word for word in words if word != "self" and not re.search(rf"\b{word}\b", text)]


@pytest.mark.parametrize("name", detector.__all__)
def test_every_public_name_has_a_docstring_with_its_parameters(name):
    thing = getattr(detector, name)
    assert lacking_in_docstring(name, thing) == []
    for member, value in vars(thing).items():
        if re.search(rf"`\.?{member}\(", PYTHON_PAGE):
            assert lacking_in_docstring(member, value) == [], member


@pytest.mark.parametrize(
    ("name", "error"),
    [("Detector", "InputError"), ("score_file", "InputError"), ("load_model", "ModelError")],
)
def test_a_docstring_names_the_error_that_is_raised(name, error):
    assert error in inspect.getdoc(getattr(detector, name))
