"""Tables for a terminal, in which users' text stays text."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Column, Table

from detector.text import printable


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*(Column(name, overflow="fold") for name in headings), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(printable, row))
    # A pipe has no width to keep to, and a name cut in two could not be searched for.
    width = None if sys.stdout.isatty() else 10_000
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as drawn:
        console.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


def print_sheets(
    heading: str, sheets: Iterable[tuple[str, Sequence[str], Iterable[Sequence[str]]]]
) -> None:
    """Print several tables, each with its title."""
    print(printable(heading))
    for title, headings, rows in sheets:
        print(f"\n{printable(title)}")
        print_table(headings, rows)
    print()
