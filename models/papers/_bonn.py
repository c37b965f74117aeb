"""Tasks on the Bonn sets. A task such as ``AB/E`` names each class's sets, seizures last."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from sklearn.model_selection import StratifiedKFold

from detector.arrays import Floats, Ints
from detector.features import family
from models.datasets.bonn import RATE_HZ, SAMPLES, load_bonn
from models.papers._trials import Method, Split, Trial


class BonnTables:
    """Each set's features, of whole segments or of their windows of ``window`` samples."""

    def __init__(
        self, data: Path, sets: str, methods: Iterable[Method], window: int = SAMPLES
    ) -> None:
        self.windows = SAMPLES // window
        self._epochs = {
            name: segments[:, : self.windows * window].reshape(-1, window)
            for name, segments in load_bonn(data, sets).items()
        }
        self._features = {
            features: {name: _compute(features, epochs) for name, epochs in self._epochs.items()}
            for features in {method.features for method in methods}
        }

    def task(self, task: str) -> tuple[dict[str, Floats], Ints]:
        """Give the rows of each kind of features, segment after segment, and their labels."""
        label_of = {name: label for label, sets in enumerate(task.split("/")) for name in sets}
        tables = {
            features: np.concatenate([by_set[name] for name in label_of])
            for features, by_set in self._features.items()
        }
        return tables, np.repeat(list(label_of.values()), [len(self._epochs[n]) for n in label_of])


def _compute(features: str, epochs: Floats) -> Floats:
    return np.hstack([family(name)(epochs, RATE_HZ) for name in features.split(",")])


def folds(labels: Ints, count: int, seed: int) -> list[Split]:
    return list(StratifiedKFold(count, shuffle=True, random_state=seed).split(labels, labels))


def ten_fold_trials(
    task: str, tables: Mapping[str, Floats], labels: Ints, methods: Sequence[Method], repeats: int
) -> Iterator[Trial]:
    """Give a trial for each fold, so that the SD is between folds, as in the papers."""
    for seed in range(repeats):
        for split in folds(labels, 10, seed):
            yield Trial(task, tables, labels, [split], methods, seed)
