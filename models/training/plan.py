"""What to train."""

from dataclasses import dataclass, field

from detector.model.recipe import Recipe

NETWORK = "sequence_net"


@dataclass(frozen=True)
class Network:
    """``passes`` is how often training sees a scene. ``without`` names parts to leave out, in order
    to measure what they gain: see ``benchmarks/ablations.py``.
    """

    width: int = 64
    passes: float = 4.0
    without: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Plan:
    """``copies`` is how many varied excerpts each record adds to training; or, for the network,
    how many scenes each minute of EEG does.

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
    network: Network = field(default_factory=Network)


GENERAL = Plan(
    Recipe(families=("welch", "lpc", "rhythm"), layout="per_channel", background=True),
    classifier="channel_net",
    copies=10,
)
SHIPPED = Plan(
    Recipe(families=GENERAL.recipe.families, layout="sequence", background=True),
    classifier=NETWORK,
    copies=20,
    false_alarms_per_hour=0.4,
)
# Shoeb's design: each channel keeps its place, since one person's seizures keep theirs.
ONE_PATIENT = Plan(Recipe(families=("welch", "lpc"), layout="concatenated"), "svm", copies=0)
