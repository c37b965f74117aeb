"""Say what a source's channels leave unseen."""

from collections.abc import Sequence

from detector.events import Sensitivity
from detector.model.card import Card, is_limited
from detector.text import listing


def describe_coverage(card: Card, channels: Sequence[str], sensitivity: Sensitivity) -> list[str]:
    """Give the warnings for a source that is scored in ``channels``."""
    if not (card.recipe.is_sequence and is_limited(channels)):
        missing = ", ".join(name for name in card.recipe.channels if name not in channels)
        return [f"scored without {missing}: not among the channels"] if missing else []
    like, measured = card.montage_like(channels), "What this model catches so is not measured"
    if like and sensitivity in like.caught:
        measured = (
            f"With {like.name}, the model caught {like.caught[sensitivity]:.0%} of new patients' "
            f"seizures, against {like.caught_with_all[sensitivity]:.0%} with a full cap"
        )
    return [f"limited coverage: scored in {listing(channels)} only. {measured}"]
