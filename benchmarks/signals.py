"""Speed and memory of simulate, spatial-filter and spectrum, beside MNE where it does the same."""

import harness  # isort: skip

import sys
import tempfile
import time
from pathlib import Path

from tmscli.simulation.caps import CAPS
from tmscli.simulation.person import Person

MNE_COVARIANCE = """
import sys, mne
mne.set_log_level("error")
raw = mne.io.read_raw(sys.argv[1], preload=False).pick("eeg").drop_channels(["FDI", "APB"])
mne.compute_raw_covariance(raw)
"""


def tmscli(*arguments):
    return harness.measure_process(harness.TMSCLI, *arguments, "-q")


def cost(usage):
    return f"{usage.seconds:.1f} s, {usage.peak_mb:.0f} MB"


def live_person(block, seconds=20, sfreq=5000):
    """The share of a core, and the longest read, of 130 channels with a pulse every 2 s."""
    person, longest, start = Person(0, sfreq, CAPS["126"]), 0, time.process_time()
    for sample in range(0, seconds * sfreq, block):
        before = time.thread_time()
        if sample % (2 * sfreq) == 0:
            person.pulse(60)
        person.read(block)
        longest = max(longest, time.thread_time() - before)
    share = (time.process_time() - start) / seconds
    return f"{share:.0%} of a core, longest read {1000 * longest:.0f} ms"


def main(folder):
    for pulses in (60, 600):
        usage = tmscli("simulate", "--pulses", pulses, "-o", folder / "pulses.vhdr")
        harness.report(f"simulate, {pulses} pulses, 32 channels at 1 kHz", cost(usage))
    for block in (1, 25):
        harness.report(f"live person, 130 channels at 5 kHz, {block} a read", live_person(block))
    rest, weights = folder / "rest.vhdr", folder / "weights.parquet"
    size = "8 minutes of 126 channels at 5 kHz"
    dense = ("--pulses", 0, "--duration", 480, "--channels", 126, "--sfreq", 5000)
    harness.report(f"simulate, {size}", cost(tmscli("simulate", *dense, "-o", rest)))
    ours = tmscli("spatial-filter", rest, "--method", "lcmv", "-o", weights)
    peer = harness.measure_process(sys.executable, "-c", MNE_COVARIANCE, rest)
    harness.report(
        f"spatial-filter --method lcmv, {size}",
        cost(ours),
        f"MNE's covariance alone: {cost(peer)}",
        f"{peer.seconds / ours.seconds:.1f}×",
    )
    usage = tmscli("spectrum", rest, "--preset", "gordon", "--spatial", weights)
    harness.report(f"spectrum --preset gordon, {size}", cost(usage))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
