"""Lists of unequal length, in the form that kernels take."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from core.toolkit import Bools, Ints


def compressed(rows: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each row starts, with one more for the end; and all their members."""
    return np.cumsum([0, *map(len, rows)]), np.fromiter(chain.from_iterable(rows), np.int64)


def grouped(row: Ints, member: Ints, count: int) -> tuple[Ints, Ints]:
    """Pairs of a row and a member as `count` compressed rows, each rising and without repeats."""
    pairs = np.sort(row << 32 | member)
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return np.searchsorted(pairs, np.arange(count + 1) << 32), pairs & (1 << 32) - 1


def transposed(rows: tuple[Ints, Ints], count: int) -> tuple[Ints, Ints]:
    """For each of `count` members, the rows that hold it."""
    return grouped(rows[1], _owners(rows[0]), count)


def united(*tables: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
    """Row by row, the union of compressed rows."""
    row = np.concatenate([_owners(starts) for starts, _ in tables])
    return grouped(row, np.concatenate([members for _, members in tables]), len(tables[0][0]) - 1)


def picked(rows: tuple[Ints, Ints], numbers: Ints) -> tuple[Ints, Ints]:
    """The compressed rows of these numbers."""
    sizes = np.diff(rows[0])[numbers]
    starts = np.append(0, sizes.cumsum())
    return starts, rows[1][np.arange(starts[-1]) + (rows[0][numbers] - starts[:-1]).repeat(sizes)]


def _owners(starts: Ints) -> Ints:
    return np.arange(len(starts) - 1).repeat(np.diff(starts))


def bit_masks(flags: Bools, words: int) -> Ints:
    """Flags along the last axis as that many 64-bit words, with the first flag in the lowest bit."""
    packed = np.zeros((*flags.shape[:-1], 8 * words), np.uint8)
    packed[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return packed.view("<i8")
