import json
import sys
from pathlib import Path
from typing import Annotated

import typer


def reproduce(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="silva, kuswanto, delm, oliva or satapathy.")
    ],
    data: Annotated[
        Path,
        typer.Option(
            metavar="DIR",
            help="CHB-MIT for silva, and else Bonn's folders or zip files; or the folder above.",
        ),
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer runs and tasks, in under a minute.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one figure a line.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The plots to write; reproduce-NAME.png by default."),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1000, help="Repeat every method this often."),
    ] = None,
) -> None:
    """Run a paper's experiment again, and print its published figures beside the measured ones."""
    from cli.tables import print_sheets
    from detector.files.writing import check_writable, write_whole
    from detector.text import printable
    from models.papers import Effort, paper

    name = name.strip().lower()
    experiment = paper(name)
    plot = plot or Path(f"reproduce-{name}.png")
    check_writable(plot, ".png")
    report = experiment(data, Effort(quick, runs))
    if as_json:
        for finding in report.findings:
            print(json.dumps(finding.to_dict()))
    else:
        print_sheets(report.title + " (quick run)" * quick, report.sheets)
        print(*report.notes, sep="\n")
    write_whole(plot, report.png())
    print(f"Drew {printable(str(plot))}", file=sys.stderr)
