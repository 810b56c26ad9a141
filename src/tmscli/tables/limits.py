"""Sizes far above real use, beyond which a file is taken to be damaged."""

from tmscli.errors import TmscliError

MAX_UNPACKED_BYTES = 8 * 2**30
# Measurements hardly compress. Above this size, a file that unpacks this far holds none.
ANY_RATIO_BYTES = 128 * 2**20
MAX_RATIO = 100


def check_unpacked(packed: int, unpacked: int, source: object, limit: int | None = None) -> None:
    """Refuse a file by the size that it claims, before any of it is unpacked."""
    limit = min(limit or MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * packed))
    if unpacked > limit:
        raise TmscliError(
            f"{source} would take {unpacked >> 20} MB in memory, over the limit of {limit >> 20} "
            "MB for such a file; if it is not damaged, split it or save it uncompressed"
        )
