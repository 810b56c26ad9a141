"""From a recruitment curve to a schedule of pulses."""

from collections.abc import Sequence

import numpy as np

from tmscli.emg.flexible import Flexible
from tmscli.emg.recruitment import NO_PLATEAU, TOO_FEW, Recruitment
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table


def make_schedule(
    curves: Sequence[Recruitment],
    levels_pct: Sequence[float],
    targets: Sequence[str],
    repeats: int,
    rmt_pct: float,
    seed: int,
) -> Table:
    """One row a pulse, in rounds that each hold every target at every level once.

    The curve's intensities are in % of ``rmt_pct``; the schedule's are whole % of output.
    """
    if len(curves) != 1:
        raise TmscliError(f"a schedule comes from one curve, not {len(curves)}; drop --by")
    curve = curves[0]
    unsaturated = isinstance(curve.fit, Flexible) and curve.status in (NO_PLATEAU, TOO_FEW)
    if curve.fit is None or not curve.rises or unsaturated:
        raise TmscliError(
            f"the curve's status is '{curve.status}', so it gives no intensities for a schedule; "
            "measure it from below threshold up to its plateau"
            + ", or extrapolate with --model logistic"
            * unsaturated
        )
    exact = curve.fit.intensity_at(np.array(levels_pct) / 100) * rmt_pct / 100
    strongest = curve.intensities[-1] * rmt_pct / 100
    if strongest > 100 or exact.min() < 1:
        raise TmscliError(
            f"the curve spans {exact.min():.3g} to {strongest:.3g} % of the stimulator's output, "
            "which cannot be; if its intensities are in % of threshold, give that with --rmt"
        )
    if exact.max() > strongest:
        beyond = (
            f"{max(levels_pct):g} % of the plateau needs {exact.max():.1f} % of output, more than "
            f"was tested ({strongest:g} %)"
        )
        if exact.max() > 1.1 * strongest:
            raise TmscliError(f"{beyond}; lower --level, or measure the curve up to its plateau")
        warn(f"{beyond}, so the schedule stops there")
    intensities = np.minimum(exact.round(), np.floor(strongest))
    if len(set(intensities)) < len(intensities):
        warn("the curve is so steep that some levels round to the same intensity")
    rounds = np.tile(np.arange(len(targets) * len(exact)), (repeats, 1))
    order = np.random.default_rng(seed).permuted(rounds, axis=1).ravel()
    target, level = np.divmod(order, len(exact))
    columns = {"target": np.array(targets)[target], "intensity_pct": intensities[level]}
    return Table(columns | {"level_pct": np.array(levels_pct, dtype=float)[level]})
