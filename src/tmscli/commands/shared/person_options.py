"""The options that describe a simulated person, in ``simulate`` and ``emulate``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tmscli.commands.shared.declaring import Options, option, switch
from tmscli.commands.shared.values import Number

if TYPE_CHECKING:
    from tmscli.simulation.person import Traits


class PersonOptions(Options):
    """What can be chosen about a simulated person."""

    rmt: float = option(
        Number(10, 100),
        default=50,
        metavar="PCT",
        stored_as="rmt_pct",
        heading="The simulated person",
    )
    """Resting motor threshold of FDI, in % of maximum output."""
    state_effect: float = option(
        Number(-50, 50), default=5, metavar="PCT", stored_as="state_effect_pct"
    )
    """Shift of the recruitment curve per SD of the hidden state, in % of the threshold."""
    phase_effect: float = option(
        Number(-50, 50), default=8, metavar="PCT", stored_as="phase_effect_pct"
    )
    """Shift of the curve from the peak of mu to its trough, in % of the threshold."""
    drift: float = option(Number(0, 50), default=0, metavar="PCT", stored_as="drift_pct")
    """SD of the threshold's slow drift, in % of it. The EEG drifts too, independently."""
    mains: float = option(Number(0, 120), default=60, metavar="HZ", stored_as="mains_hz")
    """Frequency of the mains hum; 0 for none."""
    messy: bool = switch()
    """Add what real recordings have: the artefact's rebound, an EMG delay, recharge spikes, DC
    offsets and steps, a bad channel, dropped samples, runs with their own levels, and muscle tone
    that reaches the scalp and scales the MEP."""

    @property
    def traits(self) -> Traits:
        from tmscli.simulation.person import Traits

        return Traits(
            self.rmt, self.state_effect, self.phase_effect, self.drift, self.mains, self.messy
        )
