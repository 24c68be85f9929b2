"""Finds the texts of a long list that are a typo or two apart, without comparing every pair."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import OSA

from openindex_ld.curation.duplicates.titles import DISTINCTIVE_LETTERS, MOST_TYPOS

_WINDOW, _RUN = 3, 12
_STARTS, _ENDS = range(0, 16, 2), range(0, 6, 2)


def near_spellings(texts: list[str]) -> Iterator[tuple[int, int]]:
    """Pairs of positions in a sorted list: of texts a typo or two apart, and of a long one and the next that it begins.

    A typo moves a text far in alphabetical order. So the texts are sorted again from each of several letters on, and
    backwards, and each is compared with its few neighbours in every order.
    """
    for at, (text, following) in enumerate(pairwise(texts)):
        if len(text) >= DISTINCTIVE_LETTERS and following.startswith(text):
            yield at, at + 1
    lengths = np.fromiter(map(len, texts), np.int32, len(texts))
    forward = _codes(texts, _STARTS[-1])
    signatures = _signatures(forward)
    found = [np.empty(0, np.int64)]
    for codes, starts in ((forward, _STARTS), (_codes([text[::-1] for text in texts], _ENDS[-1]), _ENDS)):
        for start in starts:
            order = _by_letters_from(codes, start)
            length, signature = lengths[order], signatures[order]
            for step in range(1, _WINDOW + 1):
                # A typo changes at most six of a text's pairs of letters.
                is_near = np.bitwise_count(signature[:-step] ^ signature[step:]) <= 6 * MOST_TYPOS
                is_near &= (abs(length[:-step] - length[step:]) <= MOST_TYPOS) & (order[:-step] != order[step:])
                left, right = order[:-step][is_near], order[step:][is_near]
                found.append(np.minimum(left, right) * len(texts) + np.maximum(left, right))
    left, right = np.divmod(np.unique(np.concatenate(found)), max(len(texts), 1))
    if len(left):
        objects = np.array(texts, object)
        distances = process.cpdist(objects[left], objects[right], scorer=OSA.distance, score_cutoff=MOST_TYPOS)
        is_near = distances <= np.where(np.maximum(lengths[left], lengths[right]) < 5, 1, MOST_TYPOS)
        yield from zip(left[is_near].tolist(), right[is_near].tolist(), strict=True)


def _codes(texts: list[str], last_start: int) -> NDArray[np.uint8]:
    """A row for each text, with five bits for each of its first letters, and 0 past its end."""
    width = last_start + MOST_TYPOS + _RUN
    points = np.array(texts, f"U{width}").view(np.uint32).reshape(len(texts), width)
    return ((points % 31).astype(np.uint8) + 1) * (points > 0)


def _signatures(codes: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """A bit for each pair of letters in a text."""
    signatures = np.zeros(len(codes), np.uint64)
    for at in range(codes.shape[1] - 1):
        signatures |= np.uint64(1) << ((codes[:, at] * 11 + codes[:, at + 1]) % 64).astype(np.uint64)
    return signatures


def _by_letters_from(codes: NDArray[np.uint8], start: int) -> NDArray[np.int64]:
    """Each text stands there three times, since typos before `start` may have shifted its letters by two places."""
    keys = np.zeros((len(codes), MOST_TYPOS + 1), np.int64)
    for at in range(start, start + _RUN):
        keys = keys << 5 | codes[:, at : at + MOST_TYPOS + 1]
    filled = np.flatnonzero(keys)
    return filled[np.argsort(keys.ravel()[filled], kind="stable")] // (MOST_TYPOS + 1)
