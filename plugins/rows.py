"""Lists of unequal length, in the form that kernels take."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from core.toolkit import Bools, Ints


def compressed(rows: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each row starts, with one more for the end; and all their members."""
    return np.cumsum([0, *map(len, rows)]), np.fromiter(chain.from_iterable(rows), np.int64)


def bit_masks(flags: Bools, words: int) -> Ints:
    """Flags along the last axis as that many 64-bit words, with the first flag in the lowest bit."""
    packed = np.zeros((*flags.shape[:-1], 8 * words), np.uint8)
    packed[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return packed.view("<i8")
