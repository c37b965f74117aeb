"""How far each channel's signal is seen in the others. Models of format 2 rely on these values.

A seizure spreads over several electrodes. An artefact on one shows only in the pairs that use it.
"""

import numpy as np

from detector.arrays import Flags, Floats

# Takes out most of the slow waves, which would decide every correlation.
_EMPHASIS = np.float32(0.8)


def correlations(epochs: Floats) -> Floats:
    """Map ``(epochs, channels, samples)`` to ``(epochs, channels, channels)``."""
    sharp = epochs[..., 1:] - _EMPHASIS * epochs[..., :-1]
    sharp -= sharp.mean(axis=-1, keepdims=True)
    products = sharp @ sharp.swapaxes(1, 2)
    sizes = np.sqrt(products.diagonal(axis1=1, axis2=2) + np.float32(1))
    return np.asarray(products / sizes[:, :, None] / sizes[:, None])


def field_measures(correlations: Floats, usable: Flags, links: Floats) -> Floats:
    """Give ``(epochs, channels, 5)``. ``links`` are those of `geometry`.

    Of the pairs that share an electrode with a channel: the most that one agrees with it about that
    electrode, the most that one disagrees, and how many there are. Of the other pairs: the largest
    share of its power that one explains, and the mean share among the near ones.
    """
    near, shared = links[0] * usable[:, None], links[2] * usable[:, None]
    agreement, sharing = correlations * shared, np.abs(shared)
    explained = np.square(correlations) * ((links[0] > 0) & (links[2] == 0)) * usable[:, None]
    measures = (
        agreement.max(axis=-1),
        -agreement.min(axis=-1),
        sharing.sum(axis=-1) / 4,
        explained.max(axis=-1),
        (explained * near).sum(axis=-1) / (near.sum(axis=-1) + np.float32(0.1)),
    )
    return np.stack(measures, axis=-1)
