"""Bad channels, eye components and bad trials, from the EEG before the pulses."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from tmscli.arrays import Bools, Floats, Json
from tmscli.commands.clean.options import CleanOptions
from tmscli.commands.clean.result import CleanResult, Component
from tmscli.commands.shared import eeg_windows
from tmscli.commands.shared.feature_columns import forget_features
from tmscli.commands.shared.running import Advance, progress
from tmscli.commands.shared.tables import finish
from tmscli.dsp.resampling import Downsampler
from tmscli.eeg import eyes, noise
from tmscli.eeg.bands import sufficient_rate
from tmscli.eeg.faults import unusable_channels
from tmscli.eeg.power import mains_lines
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.pulses import Pulses
from tmscli.tables.table import Table

TOP_HZ = 80.0  # high enough to see muscle noise
FEWEST_TRIALS = 10


@dataclass
class Epochs:
    """The detrended, downsampled windows of the rows that are still in play."""

    rows: list[int]
    channels: list[str]
    sfreq: float
    eeg: Floats  # (n_rows, n_channels, n_samples)
    eog: Floats
    lost: Bools  # (n_rows, n_channels): flat or missing
    recipe: Json  # what turns a window of the recording into an epoch

    def drop_channels(self, bad: Bools) -> list[str]:
        """Remove these channels, and return their names."""
        names = [name for name, is_bad in zip(self.channels, bad, strict=True) if is_bad]
        if bad.all():
            raise TmscliError(f"every EEG channel is flat, missing or noisy: {listing(names)}")
        if names:
            self.channels = [name for name in self.channels if name not in names]
            self.eeg, self.lost = self.eeg[:, ~bad], self.lost[:, ~bad]
        return names


def run(options: CleanOptions) -> Table:
    table, pulses = eeg_windows.trials_and_pulses(options)
    with pulses, progress("reading windows", len(table)) as advance:
        result = clean(table, pulses, options, advance)
        pulses.remember(table, "eeg")
    return finish(options, table, result)


def clean(table: Table, pulses: Pulses, options: CleanOptions, advance: Advance) -> CleanResult:
    """Reject the table's noisy trials, and return the result that ``features`` applies."""
    epochs, reasons = _read_epochs(table, pulses, options, advance)
    bad_channels = _drop_bad_channels(epochs, options)
    removed, components = _eye_components(epochs, options)
    # Judged without the eyes, a trial is not lost to a blink that the projection removes.
    projection = removed.projection() if removed else None
    excess = noise.trial_noise(epochs.eeg, projection)
    for row, lost, ratios in zip(epochs.rows, epochs.lost, excess, strict=True):
        if lost.any():
            reasons[row] = f"EEG is flat or missing in {epochs.channels[lost.argmax()]}"
        elif ratios.max() > options.max_trial_noise:
            reasons[row] = "EEG is noisy"
    rejected = eeg_windows.reject_trials(table, reasons)
    forget_features(table)
    table["eeg_noise_ratio"] = np.full(len(table), np.nan)
    table["eeg_noise_ratio"][epochs.rows] = excess.max(axis=1)
    usual_uv = np.median(noise.trial_rms(epochs.eeg, projection), axis=0)
    limit = epochs.recipe | {"max_rms_uv": options.max_trial_noise * usual_uv}
    has_limit = np.isfinite(options.max_trial_noise) and usual_uv.all()
    return {
        "window_s": options.window,
        "channels": epochs.channels,
        "bad_channels": bad_channels,
        "components": components,
        "projection": asdict(removed) if removed else None,
        "noise_limit": limit if has_limit else None,
        **rejected,
    }


def _read_epochs(
    table: Table, pulses: Pulses, options: CleanOptions, advance: Advance
) -> tuple[Epochs, list[str]]:
    """The epochs, and for each row of the table the reason why it has none, if so."""
    names = eeg_windows.eeg_channels(table, pulses, options.exclude)
    sfreq = pulses.sfreq(names)
    span = eeg_windows.span_of(options.window, sfreq)
    rate = sufficient_rate(sfreq, TOP_HZ)
    hum_hz = mains_lines(eeg_windows.mains_of(pulses), rate / 2)
    downsample = Downsampler(span.n_samples, sfreq, rate, hum_hz)
    read = names + _eog_channels(pulses, sfreq, options.exclude)
    signals = np.empty((len(table), len(read), downsample.n_samples), np.float32)
    rows: list[int] = []
    lost, reasons = [], [""] * len(table)
    for row, window, reason in eeg_windows.read_windows(pulses, read, span, range(len(table))):
        if window is not None:
            unusable = unusable_channels(window, sfreq)
            if unusable[: len(names)].all():
                reason = "EEG is flat or missing"
            else:
                signals[len(rows)] = downsample(np.where(unusable[:, None], 0.0, window))
                rows.append(row)
                lost.append(unusable[: len(names)])
        reasons[row] = reason
        advance(1)
    if len(rows) < FEWEST_TRIALS:
        why = f" ({listing(sorted(set(reasons) - {''}), 3)}); check --window" * any(reasons)
        raise TmscliError(
            f"clean needs {FEWEST_TRIALS} trials to know the usual noise, but has {len(rows)}{why}"
        )
    eeg, eog = np.split(signals[: len(rows)], [len(names)], axis=1)
    recipe = {"n_samples": span.n_samples, "sfreq": sfreq, "output_sfreq": rate, "hum_hz": hum_hz}
    return Epochs(rows, names, downsample.sfreq, eeg, eog, np.array(lost), recipe), reasons


def _eog_channels(pulses: Pulses, sfreq: float, exclude: Sequence[str]) -> list[str]:
    """The EOG channels that every recording has at the rate of the EEG."""
    found = [
        {
            channel.name
            for channel in recording.channels
            if (channel.kind, channel.sfreq) == ("eog", sfreq)
        }
        for recording in pulses.recordings
    ]
    first = pulses.recordings[0]
    return sorted(set.intersection(*found) - {first.names()[pick] for pick in first.pick(exclude)})


def _drop_bad_channels(epochs: Epochs, options: CleanOptions) -> dict[str, str]:
    """Remove the bad channels, and return why each is bad."""
    n_channels = len(epochs.channels)
    dead = epochs.drop_channels(epochs.lost.mean(axis=0) > 0.5)
    bad = dict.fromkeys(dead, "flat or missing")
    ratios = noise.channel_noise(epochs.eeg)
    noisy = ratios > options.max_channel_noise
    for name, ratio in zip(epochs.drop_channels(noisy), ratios[noisy], strict=True):
        bad[name] = f"{ratio:.1f} times the median noise"
    costly = epochs.drop_channels(_costly_channels(epochs, options.max_trial_noise))
    bad |= dict.fromkeys(costly, "spoils over a fifth of the trials")
    if bad:
        warn(f"left out {len(bad)} of {n_channels} channels as bad: {listing(bad)}")
    return bad


def _costly_channels(epochs: Epochs, limit: float) -> Bools:
    def judged(projection: Floats | None) -> Bools:
        spoiled = epochs.lost | (noise.trial_noise(epochs.eeg, projection) > limit)
        return noise.costly_channels(spoiled)

    if len(epochs.channels) < noise.FEWEST_CHANNELS:
        return np.zeros(len(epochs.channels), bool)
    costly = judged(None)
    if costly.any():  # blinks are no fault of the channels that see them
        components, signs = _decompose(epochs, limit)
        costly &= judged(components.take(signs.is_eye).projection())
    return costly


def _decompose(epochs: Epochs, limit: float) -> tuple[eyes.Components, eyes.EyeSigns]:
    # A trial that is noisy all over, as in a movement, would take many components for itself.
    calm = np.median(noise.trial_noise(epochs.eeg), axis=1) <= limit
    eeg, eog = (epochs.eeg, epochs.eog) if calm.all() else (epochs.eeg[calm], epochs.eog[calm])
    components = eyes.fit_components(eeg)
    return components, eyes.eye_signs(components, eeg, eog, epochs.channels, epochs.sfreq)


def _eye_components(
    epochs: Epochs, options: CleanOptions
) -> tuple[eyes.Components | None, list[Component]]:
    """The components to remove, and a description of every component."""
    wanted = options.eye_components
    if wanted is not None and not wanted:
        return None, []
    if len(epochs.channels) < noise.FEWEST_CHANNELS:
        problem = f"ICA needs {noise.FEWEST_CHANNELS} channels, not {len(epochs.channels)}"
        if wanted:
            raise TmscliError(f"{problem}; use --eye-components none")
        warn(f"{problem}: the eyes are not removed")
        return None, []
    components, signs = _decompose(epochs, options.max_trial_noise)
    numbers = np.arange(len(signs.is_eye)) + 1
    if wanted and max(wanted) > len(numbers):
        raise TmscliError(f"there is no component {max(wanted)}; ICA found {len(numbers)}")
    if not wanted and not epochs.eog.size and not any(map(eyes.beside_the_eyes, epochs.channels)):
        warn("no EOG or forehead channel shows the eyes; name theirs with --eye-components")
    chosen = np.isin(numbers, wanted) if wanted else signs.is_eye
    descriptions: list[Component] = [
        {
            "component": number,
            "peak_channel": signs.peak_channel[index],
            "peak_uv": signs.peak_uv[index],
            "slow_pct": 100 * signs.slow_share[index],
            "eog_correlation": signs.eog_correlation[index],
            "removed": chosen[index],
        }
        for index, number in enumerate(numbers.tolist())
    ]
    return components.take(chosen) if chosen.any() else None, descriptions
