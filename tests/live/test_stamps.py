"""Stamps that jitter, gaps, and pulses that the stream does not show, in simulated time."""

import numpy as np
import pytest
from live.rig import Rig

from tmscli.errors import TmscliError, TmscliWarning
from tmscli.live.sources.stamps import Timeline
from tmscli.recordings.base import Marker

CHUNK, SFREQ = 20, 1000.0
# For the chunks' true times: when each arrives, and its stamp.
SENDERS = {
    "exact": lambda taken, rng: (taken, taken),
    "late": lambda taken, rng: (
        2 * [np.maximum.accumulate(taken + rng.uniform(0, 0.04, len(taken)))]
    ),
    "noisy": lambda taken, rng: (taken, taken + rng.normal(0, 0.01, len(taken))),
    "stalling": lambda taken, rng: 2 * [np.maximum(taken, np.floor(taken) + 0.15)],
    "slow crystal": lambda taken, rng: 2 * [taken * 1.001],
}


def stream(sender, lost=(), seconds=60):
    """The timeline, the samples that it released, which count themselves, and each timing error."""
    numbers = np.arange(seconds * SFREQ).reshape(-1, CHUNK)
    taken = numbers[:, -1] / SFREQ
    arrivals, stamps = SENDERS[sender](taken, np.random.default_rng(0))
    timeline, released, errors_s = Timeline(SFREQ, 0.05), [], []
    for row in np.setdiff1d(np.arange(len(numbers)), lost):
        timeline.add(
            numbers[row][None], stamps[row] - np.arange(CHUNK)[::-1] / SFREQ, arrivals[row]
        )
        if out := timeline.release(arrivals[row]):
            released += list(np.insert(out[0][0], np.repeat(range(len(out[1])), out[1]), np.nan))
            errors_s.append(timeline.newest_at - taken[row] * (1 + 0.001 * ("crystal" in sender)))
    return timeline, np.array(released), np.array(errors_s)


@pytest.mark.parametrize("sender", SENDERS)
def test_uneven_stamps_lose_no_sample_and_hardly_move_the_time(sender):
    _, released, errors_s = stream(sender)
    assert len(released) > 59.5 * SFREQ
    np.testing.assert_array_equal(released, np.arange(len(released)))
    assert np.percentile(np.abs(errors_s[100:]), 99) < 0.004


def test_steady_stamps_show_each_lost_chunk_in_its_place():
    _, released, errors_s = stream("exact", lost=[200, 203, 204, 400], seconds=10)
    expected = np.arange(10_000.0).reshape(-1, CHUNK)
    expected[[200, 203, 204, 400]] = np.nan
    np.testing.assert_array_equal(released, expected.ravel())
    assert np.abs(errors_s).max() < 1e-6


@pytest.mark.parametrize(("n_chunks", "most_unaware"), [(2, 0.8 * SFREQ), (4, 0)])
@pytest.mark.parametrize("sender", ["late", "noisy"])
def test_a_gap_is_found_among_jitter(sender, n_chunks, most_unaware):
    for first in range(200, 240, 5):
        _, released, errors_s = stream(sender, range(first, first + n_chunks), seconds=9)
        assert 0 <= np.isnan(released).argmax() - (first - 2) * CHUNK <= most_unaware + 2 * CHUNK
        assert abs(errors_s[-1]) < 0.004


def test_a_marker_goes_to_the_sample_that_shares_its_stamp():
    timeline = Timeline(SFREQ, 0.05)
    for first, late_s in ((0, 0.0), (20, 0.0153), (40, 0.0)):
        timeline.add(np.zeros((1, CHUNK)), (first + np.arange(CHUNK)) / SFREQ + late_s, 0.06)
        timeline.release(0.06)
    assert timeline.place(0.030 + 0.0153) == pytest.approx(0.030)
    assert timeline.place(0.045) == pytest.approx(0.045)
    assert timeline.place(0.070) is None


def test_a_marker_now_and_then_keeps_a_run_going():
    rig = Rig("ttl")

    def show_every_third(loop):
        rig.events_after_s = (0.004,) * (len(rig.unit.pulses) % 3 == 2)

    with pytest.warns(TmscliWarning, match="no --event followed 4"):
        table, _ = rig.run(repeats=6, event="A", attend=show_every_third)
    assert list(table["status"]) == ["commanded", "commanded", "confirmed"] * 2


def test_a_pulse_that_left_no_marker_does_not_excuse_a_stray_one():
    rig = Rig("ttl")

    def stray(loop):
        now_s = rig.source.n_samples / SFREQ
        if loop.log.rows and now_s > loop.log.rows[0]["onset_s"] + 1.5:
            rig.source.markers.append(Marker(now_s, "A"))
            loop.pause(True)

    with pytest.raises(TmscliError, match="not asked for"):
        rig.run(event="A", attend=stray)
    assert len(rig.unit.pulses) == 1
