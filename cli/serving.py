"""What ``serve`` and ``demo`` share. The environment fills in what is left out."""

from typing import Annotated

import typer

HostOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Default 127.0.0.1. Any other needs a token."),
]
PortOption = Annotated[
    int | None, typer.Option(metavar="N", help="Default 8000; 0 takes any that is free.")
]
TokenOption = Annotated[
    str | None,
    typer.Option(help="Guards everything. SEIZURE_DETECTOR_TOKEN keeps it out of process lists."),
]


def announce(url: str) -> None:
    print(f"Dashboard at {url} (research software, not a medical device; Ctrl-C stops)", flush=True)
