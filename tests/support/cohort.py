"""Labelled folders of simulated people, for the trainer's tests."""

from detector.labels.szcore import events_name
from tests.support.eeg import seizure_span, write_edf

# A plan that trains in a moment.
QUICK = "--features", "welch,lpc", "--classifier", "svm", "--copies", "1", "--cache", "off"


def write_labelled(path, seed, seizures=True, duration_s=70):
    write_edf(path, seed=seed, seizures=seizures, duration_s=duration_s, rate_hz=128)
    onset_s, end_s = seizure_span(seed)
    row = f"{onset_s}\t{end_s - onset_s}\tsz" if seizures else f"0\t{duration_s}\tbckg"
    path.with_name(events_name(path)).write_text(f"onset\tduration\teventType\n{row}\n")
    return path


def write_cohort(folder, people=3):
    """Give each person a seizure-free record and one with a seizure."""
    for person in range(people):
        for run in (0, 1):
            path = folder / f"sub-{person}" / f"sub-{person}_run-{run}_eeg.edf"
            write_labelled(path, seed=2 * person + run, seizures=bool(run))
    return folder
