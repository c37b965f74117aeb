from pathlib import Path
from typing import Annotated, Literal

import typer


def download(
    dataset: Annotated[
        Literal["chbmit", "bonn"], typer.Argument(metavar="DATASET", help="chbmit or bonn.")
    ],
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CASE or RECORD]...",
            help="Such as chb01 or chb01_03. All 42 GB of CHB-MIT by default.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to put it; ./DATASET by default.")
    ] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="A mirror, in place of the source.")
    ] = None,
) -> None:
    """Fetch a public data set. Run it again to resume; whole files are kept."""
    import httpx
    from rich import progress
    from rich.console import Console

    from models.datasets.catalogues import bonn_files, chbmit_files
    from models.datasets.credits import BONN, CHBMIT
    from models.datasets.download import fetch

    folder, console = out or Path(dataset), Console(stderr=True)
    bar = progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with httpx.Client(follow_redirects=True, timeout=30) as client, bar:
        names, task = names or [], bar.add_task("")
        files = bonn_files(names, url) if dataset == "bonn" else chbmit_files(client, names, url)

        def show(file: str, have: int, total: int | None) -> None:
            bar.update(task, description=file, completed=have, total=total)

        for number, file in enumerate(files, 1):
            fetched = fetch(client, file, folder, show)
            print(f"{number}/{len(files)} {'fetched' if fetched else 'kept'} {folder / file.name}")
    print(f"Credit: {CHBMIT if dataset == 'chbmit' else BONN}")
