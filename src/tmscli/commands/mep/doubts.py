"""Warnings about MEPs that were measured, but may not be what the user thinks."""

from collections import Counter

import numpy as np

from tmscli.arrays import Bools
from tmscli.commands.mep.muscles import Muscle
from tmscli.commands.mep.result import MepResult
from tmscli.emg import measures, rejection, silent_period
from tmscli.emg.measuring import Measuring
from tmscli.emg.sweeps import Span
from tmscli.errors import listing, warn
from tmscli.recordings.pulses import MARKED_BAD, Pulses

LARGE_SHARE = 0.25  # of the trials
SHORT_BASELINE_S = 0.01
LARGER_ELSEWHERE = 1.1  # times the MEPs in the window
REMEDIES = {
    rejection.SHAPE: "check --emg, --event and --window, or lower --min-correlation",
    rejection.IMPLAUSIBLE: "check the file's unit (--unit), and that --window avoids the artefact",
    "flat EMG": "check the electrodes, or leave those pulses out with --drop-pulses",
    "missing samples": "move --baseline or --window off them",
    MARKED_BAD: "--ignore-bad-spans measures them anyway",
}
SILENT_REMEDIES = {
    silent_period.TOO_LITTLE: "the muscle must be contracted",
    silent_period.NO_PAUSE: "check --emg and --window",
    silent_period.NO_RETURN: "the contraction must go on, and the sweeps last long enough",
    silent_period.MISSING: "check the recording",
}


def warn_of_channel(pulses: Pulses, muscle: Muscle) -> None:
    """Warn of a channel that is not raw EMG."""
    recording, name = pulses.recordings[0], muscle.name
    others = [other for other in recording.names("emg") if other != name]
    choose = f"name the raw EMG with --emg{f' ({listing(others)})' if others else ''}"
    if name in recording.names("eeg") and name not in recording.unknown_names():
        warn(f"{name} is an EEG channel; unless a muscle was plugged into it, {choose}")
    elif muscle.rectified:
        warn(
            f"{name} is never negative, so it looks rectified, and its amplitudes are peaks rather "
            f"than peak to peak; use area_uv_ms, or {choose}"
        )


def warn_of_rejection(
    result: MepResult,
    automatic_reasons: set[str],
    over: dict[str, Bools],
    pulses: Pulses,
    settings: Measuring,
) -> None:
    """Warn if many trials were rejected. ``over`` holds the baselines over each flag's limit."""
    if result["n_rejected"] <= LARGE_SHARE * result["n_trials"]:
        return
    remedies = REMEDIES | {rejection.ACTIVITY: _activity_remedy(over, pulses, settings)}
    if not settings.cleaning.bridge:
        remedies["missing samples"] = "--bridge keeps those that lack none in baseline and window"
    remedies |= dict.fromkeys(result["rejected"].keys() - automatic_reasons, "by --edits")
    reasons = "; ".join(
        f"{n_trials} for {reason} ({remedies.get(reason, 'shorten --baseline or --window')})"
        for reason, n_trials in result["rejected"].items()
    )
    warn(f"{result['n_rejected']} of {result['n_trials']} trials were rejected: {reasons}")


def _activity_remedy(over: dict[str, Bools], pulses: Pulses, settings: Measuring) -> str:
    flags = " and ".join(flag for flag, broken in over.items() if broken.any())
    intervals_s = np.diff(pulses.onset_s)[np.diff(pulses.run) == 0]
    if np.sum(intervals_s < settings.window_s[1] - settings.baseline_s[0]) > len(pulses) / 8:
        return "earlier pulses fall in the baseline; give --merge-within and --merge-keep last"
    return (
        f"see 'tmscli plot'; raise {flags}, end --baseline before any conditioning pulse, or use "
        "--keep-active for a contracted muscle"
    )


def warn_of_sweeps(result: MepResult, muscle: Muscle, settings: Measuring) -> None:
    """Warn of a short baseline, clipping, spikes, and responses that the window misses."""
    n_trials, (start_s, end_s) = result["n_trials"], result["baseline_s"]
    if end_s - start_s < SHORT_BASELINE_S:
        warn(
            f"the baseline is only {1000 * (end_s - start_s):.2g} ms long, too short to show hum "
            "or a contraction reliably; record or export 50 ms or more before each pulse"
        )
    if result["n_clipped"]:
        warn(
            f"{result['n_clipped']} of {n_trials} MEPs are clipped, so they were larger than "
            "measured; they are kept, and marked in the column 'clipped'"
        )
    if delay_s := muscle.background.interference.delay_s:
        warn(
            f"the artefact reaches {muscle.name} {1000 * delay_s:.0f} ms after the pulse, as "
            "behind a wireless link; it is not counted as a response, but the latencies include "
            "that delay"
        )
    elif n_spikes := result["n_spikes"]:
        warn(
            f"{n_spikes} of {n_trials} windows hold a spike too brief for an MEP, as from a "
            "recharge; it is left out, and marked in the column 'spike' (--no-bridge counts it)"
        )
    _warn_of_window(result, muscle, settings)
    if muscle.meps.silent:
        _warn_of_silence(muscle.meps.silent)


def window_flag(window_s: Span) -> str:
    """A window as it is typed."""
    return f"--window {1000 * window_s[0]:g}ms {1000 * window_s[1]:g}ms"


def warn_of_missed_response(muscle: Muscle, settings: Measuring) -> bool:
    """Warn if the responses are larger in another window, and return whether they are."""
    sweeps, found = muscle.meps.sweeps, muscle.response_window(settings.baseline_s)
    if found is None:
        return False
    there, here = (np.ptp(sweeps.within(span), axis=1) for span in (found, settings.window_s))
    larger = there >= np.median(there)
    if np.mean(there[larger] > LARGER_ELSEWHERE * here[larger]) < 0.5:
        return False
    warn(
        f"the response of {muscle.name} lies partly or wholly outside the window, so MEPs are "
        f"missed or cut by an end of it; use {window_flag(found)}, or --find-window"
    )
    return True


def _warn_of_window(result: MepResult, muscle: Muscle, settings: Measuring) -> None:
    if warn_of_missed_response(muscle, settings):
        return
    responded = muscle.meps.measures.responded
    at_edge = measures.peaks_at_edge(muscle.meps.sweeps, settings.window_s) & responded
    if result["n_kept"] and not result["n_responded"]:
        warn(
            f"no pulse drew a response from {muscle.name} in a kept trial; check --emg, --event "
            "and --unit"
        )
    elif at_edge.sum() > max(responded.sum() / 4, 1):
        warn("many MEPs are cut by an end of --window; widen it, or check --event")


def _warn_of_silence(silent: silent_period.SilentPeriods) -> None:
    without = Counter(reason for reason in silent.reason.tolist() if reason)
    if without.total() > LARGE_SHARE * len(silent.reason):
        reasons = "; ".join(
            f"{n_trials} for {reason} ({SILENT_REMEDIES[reason]})"
            for reason, n_trials in without.most_common()
        )
        warn(f"{without.total()} of {len(silent.reason)} trials have no silent period: {reasons}")
