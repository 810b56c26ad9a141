"""Matching channel names across the ways in which amplifiers spell them."""

from collections.abc import Sequence

from tmscli.errors import TmscliError, listing


def channel_key(name: str) -> str:
    """What two spellings of one electrode have in common: ``C3..`` and ``c3`` give ``c3``."""
    return name.strip(". ").casefold()


def find_channel(name: str, available: Sequence[str]) -> int | None:
    """The index of a channel: by its exact name, or else by its only other spelling."""
    found = [index for index, own in enumerate(available) if own == name] or [
        index for index, own in enumerate(available) if channel_key(own) == channel_key(name)
    ]
    if len(found) > 1:
        raise TmscliError(
            f"channel {name!r} could be {listing(available[index] for index in found)}; "
            "spell it exactly"
        )
    return found[0] if found else None


def match_channels(names: Sequence[str], available: Sequence[str], source: str) -> list[int]:
    """The index of each name. ``source`` says in errors whose channels these are."""
    found = [find_channel(name, available) for name in names]
    if missing := [name for name, index in zip(names, found, strict=True) if index is None]:
        raise TmscliError(
            f"{source} has no channel {listing(missing)}; it has {listing(available, 70)}"
        )
    return [index for index in found if index is not None]
