"""Each source against its protocol, over real loopback sockets and pipes."""

import importlib.util
import math
import os
import socket
import subprocess
import sys
import threading
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from live.rig import free_port, on_loopback_only

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.emulators.amplifiers import NeurOneAmplifier, Packet, RdaAmplifier
from tmscli.live.emulators.stream import Stream
from tmscli.live.fault_finder import FaultFinder
from tmscli.live.sources.base import ArrivalClock, EndOfStreamError, StreamOptions, split_address
from tmscli.live.sources.neurone import JOIN_EVERY_S, NeurOne
from tmscli.live.sources.raw import Raw
from tmscli.live.sources.rda import Rda
from tmscli.live.wire import neurone, rda

NAMES = ("C3", "C4")


class Ramp:
    """C3 counts the samples in µV, and C4 is its negative."""

    names, sfreq, next = NAMES, 1000.0, 0

    def read(self, n_samples):
        self.next += n_samples
        return np.outer([1.0, -1.0], np.arange(self.next - n_samples, self.next))

    def pulse(self, sample, intensity_pct):
        return sample, {}

    def drops(self, start, stop):
        return False


def opened(make, greet):
    """Open a source, which waits for its first message, while ``greet`` keeps sending that."""
    done = threading.Event()

    def keep_greeting():
        while not done.wait(0.01):
            greet()

    thread = threading.Thread(target=keep_greeting)
    thread.start()
    try:
        return make()
    finally:
        done.set()
        thread.join()


def everything(source):
    blocks = []
    with pytest.raises(EndOfStreamError), closing(source):
        while block := source.read(source.n_samples + 1, source.clock.now() + 60):
            blocks.append(block.data_uv)
    return np.hstack(blocks)


@pytest.fixture
def udp():
    """The address for a NeurOne source, and a socket that plays the amplifier."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        port = free_port(socket.SOCK_DGRAM)
        yield f"127.0.0.1:{port}", sender, lambda data: sender.sendto(data, ("127.0.0.1", port))


def listen(udp, greeting, **options):
    address, _, send = udp
    options = StreamOptions(**{"names": NAMES, "timeout_s": 60} | options)
    return opened(lambda: NeurOne(address, Clock(), options), lambda: send(greeting))


def start_packet(types=(9, 9, 0x80)):
    return neurone.start_packet(neurone.Start(1000, (1, 2, neurone.TRIGGER_INPUT), types))


@pytest.mark.parametrize("fault", ["", "drop", "reorder", "stall", "jitter"])
@pytest.mark.parametrize("kind", ["neurone", "rda"])
def test_samples_keep_their_place_and_lost_ones_are_nan(udp, kind, fault):
    if kind == "neurone":
        amplifier = NeurOneAmplifier(udp[0], NAMES, 1000)
        source = listen(udp, neurone.start_packet(neurone.Start(1000, (1, 2), (9, 9))))
    else:
        address = f"127.0.0.1:{free_port()}"
        amplifier, empty = RdaAmplifier(address, NAMES, 1000), np.empty((2, 0))
        source = opened(
            lambda: Rda(address, Clock(), StreamOptions(timeout_s=60)),
            lambda: amplifier.send(Packet(-1, 0, empty, [], 0.0)),
        )
    source.start([1, 0])
    with closing(Stream(Ramp(), amplifier, n_block=4)) as stream:
        stream.pulse(0.0095, 50)
        for number in range(25):
            stream.step(
                0.0, {fault} if 0 < number < (14 if fault == "jitter" else 24) else set(), now_s=0.1
            )
    expected = Ramp().read(100)[::-1]
    if fault in ("drop", "reorder"):
        expected[:, 40:44] = expected[:, 80:84] = np.nan
    np.testing.assert_allclose(everything(source), expected, atol=1e-4)
    assert source.n_lost == np.isnan(expected[0]).sum()
    assert [marker.onset_s for marker in source.markers] == [0.010]


@pytest.mark.parametrize(
    ("fault", "found"), [("nan", "clipped"), ("clip", "clipped"), ("flat", "flat")]
)
def test_the_emulators_bad_samples_are_seen_through_the_protocol(udp, fault, found):
    source = listen(udp, neurone.start_packet(neurone.Start(1000, (1, 2), (9, 9))))
    source.start([0, 1])
    with closing(Stream(Ramp(), NeurOneAmplifier(udp[0], NAMES, 1000), n_block=50)) as stream:
        stream.step(0.0, set())
        stream.step(0.0, {fault})
    fault_finder, data = (
        FaultFinder(NAMES, [source.limits_uv(0)] * 2, 1000, 500),
        everything(source),
    )
    assert fault_finder.check(data[:, :50]) is None
    assert fault_finder.check(data[:, 50:])[1] == found


def test_neurone_scales_by_channel_type_reads_its_trigger_channel_and_skips_junk(udp):
    source, send = listen(udp, start_packet((0x09, 0x08, 0x80))), udp[2]
    source.start([0, 1])
    packet = neurone.samples_packet(0, 500, 1000, np.array([[10, 20], [50, 100], [0, 0x0702]]))
    for data in (b"", b"\2", packet[:-1], b"\5" * 22, packet, packet, neurone.end_packet(2)):
        send(data)
    np.testing.assert_allclose(everything(source), [[1, 2], [1, 2]])
    assert [(m.onset_s, m.name) for m in source.markers] == [(0.001, "A"), (0.001, "7")]
    assert source.limits_uv(0)[1] == pytest.approx(838860.7)


def test_neurone_can_do_without_a_start_packet_or_ask_for_one(udp):
    samples = neurone.samples_packet(0, 0, 1000, np.zeros((3, 1), int))
    with closing(listen(udp, samples, sfreq=500.0, uv_per_count=2.0)) as source:
        assert (source.sfreq, source.uv_per_count) == (500, {"C3": 2, "C4": 2})
    with pytest.raises(TmscliError, match="no start packet"):
        listen(udp, samples, timeout_s=0.05, join=f"127.0.0.1:{udp[1].getsockname()[1]}")
    assert udp[1].recv(16) == b"\x80\0\0\0"


def test_an_emulated_neurone_that_is_underway_answers_only_a_repeated_join(udp):
    with closing(Stream(Ramp(), NeurOneAmplifier(udp[0], NAMES, 1000), n_block=1)) as stream:
        join, started_at = stream.amplifier.hint.split()[3], Clock().now()
        options = StreamOptions(NAMES, join=join, timeout_s=60)
        source = opened(
            lambda: NeurOne(udp[0], Clock(), options), lambda: stream.step(0.0, {"underway"})
        )
    source.close()
    assert source.sfreq == 1000 and Clock().now() - started_at >= JOIN_EVERY_S


@pytest.mark.parametrize("named", [False, True])
def test_a_second_neurone_is_refused_unless_one_is_named(udp, named):
    join = f"127.0.0.1:{udp[1].getsockname()[1]}" if named else None
    source = listen(udp, start_packet(), join=join)
    source.start([0])
    ours, theirs = (neurone.samples_packet(0, 0, 1000, np.full((3, 1), n)) for n in (10, 20))
    with closing(source), socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.2", 0))
        other.sendto(theirs, split_address(udp[0]))
        udp[2](ours)
        if named:
            assert source.read(1, source.clock.now() + 60).data_uv.tolist() == [[1.0]]
        else:
            with pytest.raises(TmscliError, match="someone else's"):
                source.read(1, source.clock.now() + 60)


def test_neurone_refuses_what_it_cannot_name_or_scale(udp):
    with pytest.raises(TmscliError, match="sends 2 channels, but --stream-channels names 1"):
        listen(udp, start_packet(), names=("C3",))
    with pytest.raises(TmscliError, match="--uv-per-count"):
        listen(udp, start_packet((9, 0x33, 0x80)))
    with closing(listen(udp, start_packet())) as source:
        source.start([0])
        udp[2](neurone.start_packet(neurone.Start(5000, (1, 2, 3), (9, 9, 9))))
        with pytest.raises(TmscliError, match="5000 Hz"):
            source.read(1, source.clock.now() + 60)


def test_rda_integers_are_scaled_clipping_is_seen_and_a_dropped_link_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as server:
        values = np.array([[10, 32767], [-4, 8]])

        def serve():
            with server.accept()[0] as client:
                client.sendall(rda.start_message(rda.Start(500, NAMES, (0.5, 2.0))))
                client.sendall(rda.data_message(rda.Data(7, values, []), rda.DATA_INT16))
                finished.wait(60)

        finished, thread = threading.Event(), threading.Thread(target=serve)
        thread.start()
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with closing(Rda(address, Clock(), StreamOptions(timeout_s=60))) as source:
            source.start([0, 1])
            block = source.read(2, source.clock.now() + 60)
            finished.set()
            thread.join()
            np.testing.assert_array_equal(block.data_uv, [[5, np.nan], [-8, 16]])
            with pytest.raises(TmscliError, match="lost the stream"):
                source.read(3, source.clock.now() + 60)


def test_raw_samples_may_be_split_anywhere_and_need_a_unit():
    reader, writer = os.pipe()
    with pytest.raises(TmscliError, match="--unit"):
        Raw(reader, Clock(), StreamOptions(NAMES, 1000.0))
    source = Raw(reader, Clock(), StreamOptions(NAMES, 1000.0, "mV"))
    source.start([0, 1])
    data = np.array([1, 2, 3, 4], "<f4").tobytes()
    os.write(writer, data[:5])
    assert source.read(1, source.clock.now()) is None
    os.write(writer, data[5:])
    os.close(writer)
    np.testing.assert_array_equal(everything(source), [[1000, 3000], [2000, 4000]])
    os.close(reader)


def test_lsl_in_a_namespace_of_its_own():
    if not importlib.util.find_spec("pylsl"):
        pytest.skip("needs pylsl")
    script = Path(__file__).with_name("lsl_checks.py")
    done = subprocess.run(
        on_loopback_only(f"{sys.executable} {script}"), capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "all checked\n", done.stderr


def ages(arrival_of, n=3000):
    """How old the clock takes each sample of a 1 kHz stream to be when it arrives."""
    clock = ArrivalClock(0.05)
    arrivals = [100 + arrival_of(index / 1000) for index in range(n)]
    return np.array([at - clock.observe(index / 1000, at) for index, at in enumerate(arrivals)])


def test_a_backlog_is_known_to_be_old():
    age_s = ages(lambda time: 2.5 if 1.5 < time < 2.5 else time)
    assert np.isnan(age_s[:1000]).all()
    np.testing.assert_allclose(age_s[[1400, 1600, 2400, 2600]], [0, 0.9, 0.1, 0], atol=1e-3)


def test_samples_that_outrun_the_clock_have_no_time_and_drift_does_no_harm():
    assert np.isnan(ages(lambda time: time / 100)).all()
    assert np.isnan(ages(lambda time: time / 1.2)).all()
    assert ages(lambda time: time * 1.2)[-1] > 0.5
    for rate in (0.9999, 1.0001):
        clock = ArrivalClock(0.05)
        found = [clock.observe(time, time * rate) - time * rate for time in range(3600)]
        assert np.abs(found[2:]).max() < 1e-6


@given(st.lists(st.integers(0, 200)), st.sampled_from([math.nan, 100.0, 60.0, None]))
def test_the_guard_finds_a_fault_in_any_split(cuts, value):
    data = np.sin(np.arange(400.0)).reshape(2, 200)
    data[1, 70:100] = data[1, 70] if value is None else data[1, 70:100]
    data[1, 99] = data[1, 99] if value is None else value
    fault_finder, edges = FaultFinder(NAMES, [(-100, 100)] * 2, 1000, 50), [0, *sorted(cuts), 200]
    found = [(start, fault_finder.check(data[:, start:stop])) for start, stop in pairwise(edges)]
    columns = {start + fault[0] for start, fault in found if fault}
    assert columns and columns <= {99, 100}  # the step back down is an artefact too
    assert {fault[2] for _, fault in found if fault} == {"C4"}
