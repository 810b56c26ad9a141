"""Where the electrodes of the 10-5 system (Oostenveld & Praamstra 2001) lie on a sphere.

x points to the right ear, y to the nose and z to Cz. Fpz, T7, Oz and T8 lie on the equator.
"""

import functools
import re
from collections.abc import Sequence

import numpy as np

from tmscli.arrays import Floats
from tmscli.channels import OLD_NAMES, channel_key
from tmscli.errors import TmscliError, listing

# Front to back, 5 % of the way from nasion to inion apart.
ROWS = (
    *("n", "nfp", "fp", "afp", "af", "aff", "f", "ffc", "fc", "fcc", "c"),
    *("ccp", "cp", "cpp", "p", "ppo", "po", "poo", "o", "oi", "i"),
)
TEMPORAL_ROWS = {row.replace("c", "t"): row for row in ROWS if "c" in row}
ALIASES = OLD_NAMES | {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10", "o9": "i1", "o10": "i2"}
STEP_DEG = 11.25  # 5 % of the way over the head
EQUATOR_COLUMN = 8  # T7 is eight such steps from Cz
NAME = re.compile(r"([a-z]+?)(?:z|(10|[1-9])(h?))")


def position(name: str) -> Floats | None:
    """An electrode's unit vector, shape (3,), or None for a name outside the 10-5 system."""
    key = channel_key(name).removeprefix("eeg").strip(" _-").removesuffix("-ref")
    found = _position(ALIASES.get(key, key))
    return None if found is None else found.copy()


def has_position(name: str) -> bool:
    """Whether the template knows this electrode."""
    return position(name) is not None


def positions(names: Sequence[str]) -> Floats:
    """Unit vectors, shape (n_channels, 3). An unknown name is an error."""
    if unknown := [name for name in names if not has_position(name)]:
        raise TmscliError(
            f"no position is known for {listing(unknown)}; use names of the 10-5 system, such as C3"
        )
    return np.array([position(name) for name in names], dtype=float).reshape(-1, 3)


def is_outer_rim(name: str) -> bool:
    """Whether an electrode is numbered 9 or 10, and so lies on the cap's edge."""
    return has_position(name) and re.search(r"(9|10)h?$", channel_key(name)) is not None


def flatten(points: Floats) -> Floats:
    """The view from above, shape (n, 2): distances from Cz are kept, and the equator is at 1."""
    radius = np.arccos(np.clip(points[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def unit_vector(polar_deg: float, azimuth_deg: float) -> Floats:
    """The point ``polar_deg`` from Cz and ``azimuth_deg`` from the nose toward the right ear.

    It has shape (3,): x to the right ear, y to the nose and z to Cz.
    """
    polar, azimuth = np.radians([polar_deg, azimuth_deg])
    return np.array(
        [np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    )


@functools.cache
def _position(key: str) -> Floats | None:
    match = NAME.fullmatch(key)
    if match is None or (letters := TEMPORAL_ROWS.get(match[1], match[1])) not in ROWS:
        return None
    number = int(match[2] or 0)
    column = number + number % 2 - len(match[3] or "")  # z, 1h, 1, 3h, ... count 0, 1, 2, 3, ...
    point = _right_side(ROWS.index(letters) - ROWS.index("c"), column)
    return point * [-1, 1, 1] if point is not None and number % 2 else point


def _right_side(row: int, column: int) -> Floats | None:
    """The point ``row`` steps behind Cz and ``column`` steps to its right."""
    if abs(row) >= EQUATOR_COLUMN:  # Fp, O and beyond run round the head, and end at 1 and 2
        azimuth = 9 * column if row < 0 else 180 - 9 * column
        return unit_vector(STEP_DEG * abs(row), azimuth) if column <= 2 else None
    if column >= EQUATOR_COLUMN:
        return unit_vector(STEP_DEG * column, 90 + 9 * row)
    middle, end = unit_vector(STEP_DEG * row, 180), unit_vector(90, 90 + 9 * row)
    # Each row is the circle through its midline electrode and its two ends, divided evenly.
    normal = np.cross([1, 0, 0], end - middle)
    centre = normal * (normal @ middle) / (normal @ normal)
    radius = np.linalg.norm(middle - centre)
    angle = np.arctan2(end[0], (end - centre) @ (middle - centre) / radius)
    angle *= column / EQUATOR_COLUMN
    return np.asarray(centre + (middle - centre) * np.cos(angle) + [radius * np.sin(angle), 0, 0])
