"""Write the seizures of many recordings as one CSV table.

python examples/score_files.py recordings/*.edf > seizures.csv
"""

import csv
import sys

from detector import InputError, load_model, score_file


def main(paths: list[str]) -> int:
    model = load_model()  # Load it once, and share it.
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["file", "finding", "onset_s", "end_s"])
    status = 0
    for path in paths:
        try:
            result = score_file(path, model)
        except InputError as error:
            # A file that could not be scored must not pass for one without seizures.
            print(error, file=sys.stderr)
            table.writerow([path, "not scored", "", ""])
            status = 1
            continue
        for warning in result.warnings:
            print(f"{path}: {warning}", file=sys.stderr)
        rows = [[path, "seizure", event.onset_s, event.end_s] for event in result.events]
        table.writerows(rows or [[path, "no alarm", "", ""]])
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
