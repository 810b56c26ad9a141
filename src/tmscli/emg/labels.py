"""Splitting MEP amplitudes into high and low."""

import numpy as np

from tmscli.arrays import Bools, Floats
from tmscli.errors import TmscliError


def moving_median(values: Floats, width: int) -> Floats:
    """The median around each value, over fewer at the ends: MATLAB's ``movmedian``.

    An even width reaches one further back than forward.
    """
    before, after = width // 2, (width - 1) // 2
    return np.array(
        [np.median(values[max(i - before, 0) : i + after + 1]) for i in range(len(values))]
    )


def extremes(amplitudes: Floats, high: Bools, n: int) -> Bools:
    """Choose the ``n`` largest high trials and the ``n`` smallest low ones (Ermolova 2024).

    Ties, such as MEPs set to zero, are taken evenly over the visit. Taking the earliest would
    make the label a function of time.
    """
    if (fewest := min(high.sum(), (~high).sum())) < n:
        raise TmscliError(
            f"--extremes {n} needs {n} trials in each class, but there are {high.sum()} high and "
            f"{(~high).sum()} low; ask for {fewest} at most"
        )
    chosen = np.zeros(len(high), dtype=bool)
    for members, rank in ((high, -amplitudes), (~high, amplitudes)):
        last = np.sort(rank[members])[n - 1]
        inside, tied = members & (rank < last), np.flatnonzero(members & (rank == last))
        chosen |= inside
        chosen[tied[np.linspace(0, len(tied) - 1, n - inside.sum()).round().astype(int)]] = True
    return chosen
