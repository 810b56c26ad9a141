"""Matching channel names across the ways in which amplifiers spell them."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from tmscli.errors import TmscliError, listing

Kind = Literal["eeg", "emg", "eog", "trigger", "other"]

FEWEST_IN_A_CAP = 16  # so many unnamed channels are EEG; fewer could be anything

_TYPE_PREFIX = re.compile(r"^(eeg|emg|eog)[ _:-]+(?=[a-z])")
_REFERENCE_SUFFIX = re.compile(r"(?<=\w)[ _:-]+(ref\d?|le|re|avg?|ar|car|a1a2|m1m2|[am][12])$")
OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_ELECTRODE = re.compile(
    r"(fp|afp|af|aff|f|ffc|fft|fc|ft|fcc|ftt|c|t|ccp|ttp|cp|tp|cpp|tpp|p|ppo|po|poo|o|oi|i|cb)"
    r"(z|[1-9]h?|1[0-2]h?)|[am][12]|nz"
)
_MUSCLES = "fdi|apb|adm|fpb|ecr|fcr|ecu|fcu|edc|fds|ta|sol|mg|lg|vl|vm|rf|bf|bb|tb|ah|edb"
_KIND_PATTERNS: dict[Kind, re.Pattern[str]] = {
    "trigger": re.compile(r"^(status|sti ?\d+|stim|ttl|marker|events?|digital)\b|trig|^stim_"),
    "eog": re.compile(r"eog|^(veo|heo|[ils]o[12z]|h[lr]|v[ab])$"),
    "emg": re.compile(
        rf"emg|(^|[^a-z])(l|r|left|right)?({_MUSCLES})(l|r|left|right)?($|[^a-z])"
        r"|muscle|biceps|triceps|tibialis|tib.?ant|soleus|deltoid|thenar|masseter"
    ),
    "other": re.compile(
        r"e[ck]g|resp|gsr|^eda|pleth|spo2|temp|^acc|gyro|force|torque|photo|^(aux|misc|exg|bip|erg)"
    ),
}


def _plain(name: str) -> str:
    return name.strip(". ").casefold()


@lru_cache(maxsize=4096)
def channel_key(name: str) -> str:
    """What spellings of one electrode have in common: ``EEG T3-REF`` and ``t7..`` give ``t7``."""
    key = _TYPE_PREFIX.sub("", _plain(name))
    electrode = _plain(_REFERENCE_SUFFIX.sub("", key))
    # Only electrodes have references: FDI_le and FDI_re are two muscles.
    return OLD_NAMES.get(electrode, electrode) if _ELECTRODE.fullmatch(electrode) else key


def is_electrode(name: str) -> bool:
    """Whether this names a position of the 10-5 system."""
    return _ELECTRODE.fullmatch(channel_key(name)) is not None


def guess_kinds(names: Sequence[str]) -> list[Kind]:
    """What each channel records, by its name.

    A name that says nothing is EEG, unless most such channels have 10-5 names: then it is the
    odd one out, and must stay out of their average.
    """
    kinds = [_named_kind(name) for name in names]
    n_electrodes = sum(map(is_electrode, names))
    n_unknown = kinds.count(None)
    only_muscles = "emg" in kinds and "eeg" not in kinds and n_unknown < 8
    fallback: Kind = "other" if n_electrodes > n_unknown or only_muscles else "eeg"
    return [kind or fallback for kind in kinds]


def unknown_channels(names: Sequence[str]) -> set[str]:
    """The names that say nothing of what they record, unless there are enough for a cap."""
    unknown = {name for name in names if _named_kind(re.sub(r"#\d+$", "", name)) is None}
    return unknown if len(unknown) < FEWEST_IN_A_CAP else set()


def stated_kind(type: str) -> Kind | None:
    """The kind that a file's own word for a channel's type means, such as BIDS's VEOG."""
    return _named_kind(type) if not is_electrode(type) else None


def _named_kind(name: str) -> Kind | None:
    if re.search(r"[ _-]rms$", _plain(name)):  # computed from another channel
        return "other"
    for kind, pattern in _KIND_PATTERNS.items():
        if pattern.search(_plain(name)):
            return kind
    return "eeg" if is_electrode(name) or _plain(name).startswith("eeg") else None


def numbered_apart(names: Sequence[str]) -> list[str]:
    """The names, with those that occur more than once as ``EMG#1``, ``EMG#2`` and so on."""
    totals, seen, distinct = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name}#{seen[name]}" if totals[name] > 1 else name)
    return distinct


def _unnumbered_key(name: str) -> str:
    return channel_key(re.sub(r"#\d+$", "", name))


def find_channel(name: str, available: Sequence[str]) -> int | None:
    """The index of a channel: by its exact name, else without case and dots, else by its key."""
    for spelling in (str, _plain, channel_key, _unnumbered_key):
        wanted = channel_key(name) if spelling is _unnumbered_key else spelling(name)
        found = [index for index, other in enumerate(available) if spelling(other) == wanted]
        if len(found) > 1:
            raise TmscliError(
                f"channel {name!r} could be {listing(available[index] for index in found)}; "
                "spell it exactly"
            )
        if found:
            return found[0]
    return None


def match_channels(names: Sequence[str], available: Sequence[str], source: str) -> list[int]:
    """The index of each name. ``source`` says in errors whose channels these are."""
    found = [find_channel(name, available) for name in names]
    if missing := [name for name, index in zip(names, found, strict=True) if index is None]:
        raise TmscliError(
            f"{source} has no channel {listing(missing)}; it has {listing(available, 70)}"
        )
    return [index for index in found if index is not None]
