from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    SeizureLabelOption,
    UnitOption,
    input_options,
)

if TYPE_CHECKING:
    from models.adaptation.check import Tally

_HEADINGS = (
    *("sensitivity", "model", "seizures caught", "mean delay (s)", "false alarms"),
    *("alarms in unreviewed EEG", "simulated seizures caught", "alarms on simulated artefact"),
)


def adapt(
    data: Annotated[
        list[Path],
        typer.Argument(
            metavar="DATA...", help="One person's recordings, such as a study's export."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write, if it is better.")],
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="BASE",
            envvar="SEIZURE_DETECTOR_MODEL",
            help="The model in use, if it is not the shipped one.",
        ),
    ] = None,
    patient: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take this person's recordings alone.")
    ] = None,
    one_person: Annotated[
        bool, typer.Option("--one-person", help="Take all names in DATA for the same person.")
    ] = False,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
    seizure_label: SeizureLabelOption = None,
) -> None:
    """Adapt the general model to one person, if their reviewed EEG makes it better."""
    from cli.tables import print_table
    from detector.files.writing import check_writable, write_whole
    from detector.model.file import load_model
    from detector.text import listing, printable
    from models.adaptation.adapter import adapt_model
    from models.adaptation.person import find_own_records
    from models.workspace import Workspace

    in_use = load_model(model)
    options = input_options(unit, channel_map, channels, seizure_labels=seizure_label)
    records = find_own_records(data, in_use, options, patient, one_person)
    check_writable(out, ".onnx")
    study = listing(list(dict.fromkeys(path.resolve().name for path in data)), 5)
    found = adapt_model(in_use, records, Workspace(options), out.stem, study)
    if found.comparisons:
        print("On events and hours that the adapted model was not fitted on:\n")
        rows = [
            (setting, name, *_cells(tally))
            for setting, pair in found.comparisons.items()
            for name, tally in (("in use", pair.in_use), ("adapted", pair.adapted))
        ]
        print_table(_HEADINGS, rows)
        print()
    print(printable(found.verdict))
    if found.model:
        write_whole(out, found.model.content)
    print(printable(f"Wrote {out}" if found.model else "No model was written."))


def _cells(tally: "Tally") -> tuple[str, ...]:
    delay_s = tally.mean_delay_s
    return (
        f"{tally.caught} of {len(tally.delays_s)}",
        "-" if delay_s is None else f"{delay_s:.1f}",
        str(tally.false_alarms),
        str(tally.unread_alarms),
        str(tally.simulated_caught),
        str(tally.simulated_false_alarms),
    )
