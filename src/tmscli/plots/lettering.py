"""Measuring text, and breaking it into lines that fit. Lengths are in ems: font sizes."""

import functools
import re

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tmscli.errors import printable

LINE = 1.25  # from one line of text to the next
LONGEST_NAME = 70  # in characters


def short(name: object) -> str:
    """A user's name for something. One so long that it would crowd out the figure is cut."""
    text, half = " ".join(str(name).split()), LONGEST_NAME // 2
    return text if len(text) <= LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def width(text: str) -> float:
    """The width of the longest line."""
    return max(sum(map(_advance, line)) for line in printable(text).split("\n"))


def height(text: str) -> float:
    """The height of all the lines."""
    return LINE * (text.count("\n") + 1)


def words(line: str) -> list[str]:
    """The pieces between which a line may break. A number stays with its unit or its sign."""
    return re.split(r"(?<=[ _/])(?<![=≤±] )(?![ %=≤]|µV|Hz|dB|ms\b)", line)


@functools.lru_cache(maxsize=4096)
def wrap(text: str, room: float) -> str:
    """The text in even lines no wider than ``room``. A word is broken only if it alone is wider."""
    lines: list[str] = []
    for paragraph in printable(text).split("\n"):
        pieces = [piece for word in words(paragraph) for piece in _broken(word, room)]
        best, narrower = _fill(pieces, room), room
        while best[1:] and (narrower := narrower - 1) > 0:
            if len(even := _fill(pieces, narrower)) > len(best):
                break
            best = even
        lines += best
    return "\n".join(line.rstrip() for line in lines)


def _broken(word: str, room: float) -> list[str]:
    if width(word.rstrip()) <= room:
        return [word]
    return [piece for part in re.split("(?<=-)", word) for piece in _fill(list(part), room)]


def _fill(pieces: list[str], room: float) -> list[str]:
    lines = [""]
    for piece in pieces:
        if lines[-1] and width((lines[-1] + piece).rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    return lines


@functools.cache
def _advance(character: str) -> float:
    """Measured between two bars, as a space alone has no extent."""
    font = FontProperties(family="DejaVu Sans", size=100)
    between, bars = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return float(between - bars) / 100
