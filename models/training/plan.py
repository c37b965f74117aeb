"""What to train."""

from dataclasses import dataclass

from detector.model.recipe import Recipe


@dataclass(frozen=True)
class Plan:
    """``copies`` is how many varied excerpts each record adds to training.

    A ``patient`` plan is for one person, and so is cross-validated by recording, not by person.
    ``false_alarms_per_hour`` is what the standard threshold may cost on held-out records.
    """

    recipe: Recipe
    classifier: str
    copies: int
    false_alarms_per_hour: float = 0.5
    folds: int = 5
    seed: int = 0
    patient: str | None = None


GENERAL = Plan(
    Recipe(families=("welch", "lpc", "rhythm"), layout="per_channel", background=True),
    classifier="channel_net",
    copies=10,
)
# Shoeb's design: each channel keeps its place, since one person's seizures keep theirs.
ONE_PATIENT = Plan(Recipe(families=("welch", "lpc"), layout="concatenated"), "svm", copies=0)
