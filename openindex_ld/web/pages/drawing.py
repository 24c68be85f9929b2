"""Lays out a concept's neighbourhood for SVG: the concept in the middle, and a column of boxes on each side."""

import unicodedata
from itertools import accumulate
from typing import NamedTuple

from openindex_ld.web.pages.links import Link

WIDTH, BOX_WIDTH, BOX_HEIGHT = 720, 204, 42
BOXES_A_SIDE = 8
_GAP = 8
_LABEL_COLUMNS, _CAPTION_COLUMNS = 25, 32


class Neighbour(NamedTuple):
    relation: str
    link: Link


class Box(NamedTuple):
    x: int
    y: int
    caption: str
    label: str
    link: Link
    line: str
    """An SVG path to the middle."""


class Drawing(NamedTuple):
    height: int
    middle: Box
    boxes: list[Box]
    left_out: int
    width: int = WIDTH
    box_width: int = BOX_WIDTH
    box_height: int = BOX_HEIGHT


def drawing(name: str, above: list[Neighbour], beside: list[Neighbour], below: list[Neighbour], total: int) -> Drawing:
    """Broader concepts go left and narrower ones right. The others fill the shorter side, and keep a few places."""
    room = BOXES_A_SIDE - min(len(beside), 4) // 2
    left, right = above[:room], below[:room]
    for neighbour in beside:
        if len(shorter := min(left, right, key=len)) < BOXES_A_SIDE:
            shorter.append(neighbour)
    height = max(len(left), len(right), 1) * (BOX_HEIGHT + _GAP)
    centre, middle_x = height // 2, (WIDTH - BOX_WIDTH) // 2
    boxes = []
    for column, x, own_end, middle_end in (
        (left, 1, 1 + BOX_WIDTH, middle_x),
        (right, WIDTH - BOX_WIDTH - 1, WIDTH - BOX_WIDTH - 1, middle_x + BOX_WIDTH),
    ):
        top, bend = centre - (len(column) * (BOX_HEIGHT + _GAP) - _GAP) // 2, (own_end + middle_end) // 2
        for at, (relation, link) in enumerate(column):
            y = top + at * (BOX_HEIGHT + _GAP)
            level = y + BOX_HEIGHT // 2
            line = f"M{middle_end} {centre}C{bend} {centre} {bend} {level} {own_end} {level}"
            text = link.text if link.href or not link.note else f"({link.note})"
            boxes.append(Box(x, y, _cut(relation, _CAPTION_COLUMNS), _cut(text, _LABEL_COLUMNS), link, line))
    middle = Box(middle_x, centre - BOX_HEIGHT // 2, "", _cut(name, _LABEL_COLUMNS - 2), Link(name), "")
    return Drawing(height, middle, boxes, total - len(boxes))


def _cut(text: str, columns: float) -> str:
    """SVG neither wraps text nor cuts it."""
    text = text[:200]
    fitting = sum(width <= columns for width in accumulate(map(_width, text)))
    return text if fitting == len(text) else f"{text[: fitting - 1].rstrip()}…"


def _width(character: str) -> float:
    if character in "mwMW@%" or unicodedata.east_asian_width(character) in "WF":
        return 1.9
    return 0.6 if character in " .,ijlt" else 1.3 if character.isupper() else 1.05
