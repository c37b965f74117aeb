import inspect
import re
import shlex
import sys

import pytest
from typer.main import get_command

from cli.help import EXAMPLES
from cli.main import build_app, main

COMMANDS = get_command(build_app()).commands


@pytest.fixture
def help_of(monkeypatch, capsys):
    def ask(*command):
        monkeypatch.setattr(sys, "argv", ["seizure-detector", *command, "--help"])
        assert main() == 0
        return capsys.readouterr().out

    return ask


def test_the_list_of_commands_gives_each_summary_whole(help_of):
    listing = "".join(help_of().split())
    for name, command in COMMANDS.items():
        summary = inspect.getdoc(command.callback).partition("\n\n")[0]
        assert name + "".join(summary.split()) in listing


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_shows_examples_that_parse_and_no_python_type(name, help_of):
    text = help_of(name)
    assert not re.findall(r"<[a-zA-Z].*?>|\{\w|\[\[", text)
    assert EXAMPLES.get(name), "add an example to cli/help.py"
    for example in EXAMPLES[name]:
        assert f"  seizure-detector {name} {example}".rstrip() + "\n" in text
        COMMANDS[name].make_context(name, shlex.split(example))
