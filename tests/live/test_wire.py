"""The wire formats, against published example frames and arbitrary splits and noise."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tmscli.errors import TmscliError
from tmscli.live.emulators.magpro import MagProUnit
from tmscli.live.emulators.magstim import MagstimUnit
from tmscli.live.sources.neurone import decode_samples
from tmscli.live.wire import magpro, magstim, neurone, rda

hexa = bytes.fromhex
CUTS = st.lists(st.integers(0, 400))
RDA_START = rda.GUID + hexa(
    "3A000000 01000000 02000000 0000000000408F40 9A9999999999B93F 9A9999999999B93F 433300 433400"
)
RDA_DATA = rda.GUID + hexa(
    "52000000 04000000 01000000 02000000 01000000 0000C842 0000C8C2 00004842 00000000"
    "1E000000 01000000 01000000 FFFFFFFF 5374696D756C757300 5320203100"
)


def pieces(data, cuts):
    return [data[a:b] for a, b in pairwise([0, *sorted(cuts), None])]


@pytest.mark.parametrize(
    ("model", "exchanges"),
    [
        ("200", "51406E 518925  403035302A 408936  4A4075 4A8930353030303030303077  454278 458931"),
        ("200", "454872 455367  4E446D 3F  51406E 518925  4030353000 403F80  52406D 5209A4"),
        ("200", "51406E 518925  454872 455367  464079 4689323430323435FF"),
        ("rapid-9", "51406E 518925  4E446D 4E56392E3000C4  784047 7889380000C6"),
        ("rapid-9", f"51406E 518925  5B30303030E4 5B8938E3  5C4063 5C8938303330{'30' * 16}311E"),
        ("rapid-6", "51406E 518925  5B30303014 5B8938E3  494076 498945303088"),
    ],
)
def test_the_magstim_emulator_gives_the_published_replies(model, exchanges):
    unit, frames = MagstimUnit(model), [*map(hexa, exchanges.split())]
    for number, (command, reply) in enumerate(zip(frames[::2], frames[1::2], strict=True)):
        unit.receive(command, 0.1 * number)
        unit.advance(0.1 * number + len(command + reply) / 960)  # ten bits a byte, at 9600 baud
        early = unit.output()
        unit.advance(0.1 * number + len(command + reply) / 960 + 0.002)
        assert early != reply == early + unit.output()


def test_the_bistim_emulator_reports_88_just_after_a_pulse_even_if_disarmed():
    unit, statuses = MagstimUnit("bistim"), []
    commands = ["51406E", "454278", "584067", "454872", "454179", "454179", "454179"]
    for command, time_s in zip(commands, [0, 0.1, 0.8, 1.2, 1.25, 1.3, 1.5], strict=True):
        unit.receive(hexa(command), time_s)
        unit.advance(time_s + 0.02)
        statuses.append(unit.output()[1:-1].hex().upper())
    assert statuses == ["89", "89", "8A32", "8C", "88", "88", "89"]


@pytest.mark.parametrize(
    ("fault", "times_s"), [("", [1]), ("delay", [1.02]), ("sequence", [1, 2, 3, 4, 5])]
)
def test_what_one_edge_does_to_the_magpro_emulator(fault, times_s):
    unit = MagProUnit()
    unit.faults = {fault}
    unit.receive(hexa("FE020201CFFF"), 0.0)
    unit.receive_trigger(b"\1\0", 1.0)
    unit.advance(9.0)
    assert [time_s for time_s, _ in unit.pulses] == pytest.approx(times_s)


def test_magpro_frames_are_the_published_ones():
    assert magpro.crc8(b"123456789") == 0xA1
    assert magpro.frame(magpro.TRIGGER, 1) == hexa("FE0203010BFF")
    unit = MagProUnit()
    unit.receive(hexa("FE020201CFFF"), 0.0)
    unit.advance(0.1)
    unit.output()
    unit.receive(hexa("FE020132C6FF FE01053FFF FE0103E2FF"), 0.1)
    unit.advance(0.2)
    assert unit.output() == hexa(
        "FE0401320034C1FF FE0F05340004D2183E3200320064640100B1FF FE04024B003428FF"
    )


@given(st.lists(st.binary(min_size=1, max_size=20), max_size=8), CUTS)
def test_magpro_frames_survive_any_split(payloads, cuts):
    payloads += [hexa("01440034"), hexa("01130034")]  # their CRCs are FF and FE
    parser, data = magpro.Parser(), b"".join(magpro.frame(*payload) for payload in payloads)
    assert [p for piece in pieces(data, cuts) for p in parser.feed(piece)] == payloads
    assert parser.n_skipped == 0


@given(st.lists(st.sampled_from(b"\xfe\xff\x04\x01\x00") | st.integers(0, 255)).map(bytes), CUTS)
def test_the_magpro_parser_recovers_from_noise(noise, cuts):
    parser, good = magpro.Parser(), magpro.frame(1, 50, 0, 0x34)
    data = noise + good * 12
    found = [payload for piece in pieces(data, cuts) for payload in parser.feed(piece)]
    assert found[-3:] == [good[2:-2]] * 3
    assert all(magpro.frame(*payload) in data for payload in found)


@given(st.integers(0, 7), st.integers(1, 255))
def test_no_damaged_byte_passes_a_checksum(position, flip):
    for good in (magpro.frame(1, 50, 0, 0x34), magstim.frame(b"J\x8905000")):
        bad = bytearray(good)
        bad[position] ^= flip
        assert not (magpro.Parser().feed(bytes(bad)) if good[0] == 0xFE else magstim.is_intact(bad))


@given(st.binary(max_size=200), CUTS, st.sampled_from(["200", "bistim", "rapid-7", "rapid-9", ""]))
def test_noise_fires_no_emulator(noise, cuts, model):
    unit = MagstimUnit(model) if model else MagProUnit()
    for piece in pieces(noise, cuts):
        unit.receive(piece, 0.0)
    assert unit.pulses == []


@given(st.binary(max_size=30), st.sampled_from([None, 3, 12]))
def test_a_magstim_reply_has_one_length_however_it_is_split(data, expected):
    lengths = {magstim.reply_length(data[:n], expected) for n in range(len(data) + 1)}
    assert len(lengths - {None}) <= 1


def test_neurone_packets_are_the_published_ones():
    start = hexa("01 00 0000 00001388 80000018 00000000 0003 0001 0002 FFFF 09 09 80")
    assert neurone.parse_start(start) == neurone.Start(5000, (1, 2, 65535), (9, 9, 0x80))
    assert neurone.start_packet(neurone.parse_start(start)) == start
    samples = hexa(
        "02 00 0000 00000007 0003 0002 000000000000000E 0000000000000AF0"
        "000064 FFFF9C 000000 000065 FFFFFF 000002"
    )
    counts = decode_samples(samples[28:], 3, np.arange(3), np.ones(3)).astype(int)
    assert neurone.parse_samples_header(samples) == (14, 2, 3)
    assert counts.tolist() == [[100, 101], [-100, -1], [0, 2]]
    assert neurone.samples_packet(7, 14, 5000, counts) == samples
    trigger = hexa("03 00 0001 00000000 0000000000000BB8 000000000000000F 11 00 0000")
    assert neurone.parse_triggers(trigger) == [(15, "A")]
    assert neurone.triggers_packet([15], 5000) == trigger
    assert neurone.end_packet(16) == hexa("04 00 0000 0000000000000010")


@given(st.lists(st.integers(-(2**23), 2**23 - 1), min_size=1, max_size=30))
def test_neurone_counts_are_signed_24_bit(values):
    data = b"".join(value.to_bytes(3, "big", signed=True) for value in values)
    assert decode_samples(data, 1, np.arange(1), np.ones(1)).tolist() == [values]


@given(st.binary(max_size=80))
def test_noise_is_no_neurone_packet_or_a_whole_one(noise):
    neurone.parse_start(noise), neurone.parse_triggers(noise)
    header = neurone.parse_samples_header(noise)
    assert header is None or len(noise) == 28 + 3 * header[1] * header[2]


@given(CUTS)
def test_rda_messages_are_the_published_ones_in_any_split(cuts):
    parser, data = rda.Parser(), RDA_START + rda.message(rda.KEEP_ALIVE) + RDA_DATA
    (_, first), (alive, _), (kind, body) = [m for p in pieces(data, cuts) for m in parser.feed(p)]
    start, block = rda.parse_start(first), rda.parse_data(kind, body, 2)
    assert (start, alive) == (rda.Start(1000, ("C3", "C4"), (0.1, 0.1)), 10000)
    np.testing.assert_array_equal(block.values, [[100, 50], [-100, 0]])
    assert block.markers == [(1, "Stimulus/S  1")]
    assert rda.start_message(start) + rda.data_message(block) == RDA_START + RDA_DATA


@given(st.binary(min_size=24, max_size=120))
def test_noise_in_rda_is_one_clear_error(noise):
    with pytest.raises(TmscliError, match="RDA"):
        rda.Parser().feed(noise)
    with suppress(TmscliError):
        assert rda.parse_start(noise).names
    with suppress(TmscliError):
        assert len(rda.parse_data(rda.DATA_INT16, noise, 2).values) == 2
