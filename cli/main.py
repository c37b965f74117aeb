"""Entry point: gathers the commands, and turns every failure into one line."""

import importlib
import inspect
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from cli import commands
from cli.help import PROGRAM, Command
from detector.errors import DetectorError

_ABOUT = "Real-time seizure detection in scalp EEG. Research software, not a medical device."
_START = f"Try `{PROGRAM} demo` first. `{PROGRAM} COMMAND --help` has examples."


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("seizure-detector"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Hold the options that come before a command."""


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(help=_ABOUT, epilog=_START)(_options)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        command = getattr(module, found.name)
        # Left to itself, typer cuts a summary off at the end of the line.
        summary = (inspect.getdoc(command) or "").partition("\n\n")[0]
        app.command(cls=Command, short_help=summary)(command)
    return app


def _fail(message: str, status: int = 1) -> int:
    print("error:", *message.split(), file=sys.stderr)
    return status


def main() -> int:
    # Our matrices are small: idle BLAS threads would spin on the cores that the beds need.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console with an old code page must not fail on "µV" or on a user's label.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = build_app()(sys.argv[1:] or ["--help"], PROGRAM, standalone_mode=False)
    except DetectorError as error:
        return _fail(str(error))
    except typer.TyperException as error:
        return _fail(f"{error.format_message()} See --help.", 2)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}")
    return status if isinstance(status, int) else 0
