"""Small files in real formats, written from their specifications and not by tmscli."""

import struct

import numpy as np
from scipy.io import savemat

from tmscli.recordings.opening import open_recording
from tmscli.recordings.options import ReadOptions


def noise(*shape, seed=0):
    """Whole numbers that vary as µV of EEG do."""
    return np.random.default_rng(seed).normal(0, 20, shape).round()


def everything(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        picks = range(len(recording.channels))
        return recording.read(picks, 0, recording.channels[0].n_samples)


def edit(path, old, new):
    old, new = (text.encode() if isinstance(text, str) else text for text in (old, new))
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])


def brainvision(path, data, names=None, sfreq=1000, markers=(), units="µV", dtype="<i2", order="F"):
    """``markers`` are samples from 0, of S128, or (sample, "type,description"[, size])."""
    names = names or [f"E{n + 1}" for n in range(len(data))]
    units = [units] * len(names) if isinstance(units, str) else units
    binary = {"<i2": "INT_16", "<i4": "INT_32", "<f4": "IEEE_FLOAT_32"}[dtype]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={path.stem}.eeg",
        f"MarkerFile={path.stem}.vmrk",
        "DataFormat=BINARY",
        f"DataOrientation={'MULTIPLEXED' if order == 'F' else 'VECTORIZED'}",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={1e6 / sfreq:g}",
        "[Binary Infos]",
        f"BinaryFormat={binary}",
        "[Channel Infos]",
        *(f"Ch{n + 1}={name},,1,{units[n]}" for n, name in enumerate(names)),
        "[Comment]\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8")
    path.with_suffix(".eeg").write_bytes(np.asarray(data, dtype).tobytes(order))
    marks = [own if isinstance(own, tuple) else (own, "Stimulus,S128") for own in markers]
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    lines += [
        f"Mk{n + 1}={text},{sample + 1},{size[0] if size else 1},0"
        for n, (sample, text, *size) in enumerate([(0, "New Segment,"), *marks])
    ]
    path.with_suffix(".vmrk").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def edf(path, signals, units="uV", stamps=(0, 1), annotations=(), gaps=False):
    """EDF+ of 1 s records that start at ``stamps``; each stored step is one unit."""
    names, count = [*signals, "EDF Annotations"], len(signals) + 1
    records = [np.asarray(own, "<i2").reshape(len(stamps), -1) for own in signals.values()]
    units = [units] * len(signals) if isinstance(units, str) else units
    fields = [(8, ["0"]), (80, ["X X X X", "Startdate X X X X"]), (8, ["01.01.20", "00.00.00"])]
    fields += [(8, [256 * (count + 1)]), (44, ["EDF+D" if gaps else "EDF+C"])]
    fields += [(8, [len(stamps), 1]), (4, [count]), (16, names), (80, [""] * count)]
    fields += [(8, [*units, ""]), *[(8, [end] * count) for end in (-32768, 32767) * 2]]
    fields += [
        (80, [""] * count),
        (8, [*(own.shape[1] for own in records), 100]),
        (32, [""] * count),
    ]
    data = b"".join(str(v).encode("latin-1").ljust(width) for width, own in fields for v in own)
    for index, stamp in enumerate(stamps):
        texts = [f"+{onset}\x14{text}\x14\0" for onset, text in annotations if index == 0]
        data += b"".join(own[index].tobytes() for own in records)
        data += "".join([f"+{stamp}\x14\x14\0", *texts]).encode().ljust(200, b"\0")
    path.write_bytes(data)
    return path


def eeglab(path, data, names, events, sfreq=1000, xmin=0):
    """``data`` is (channels, points[, trials]); ``events`` are (type, sample from 0, samples)."""
    rows = [(type, sample + 1.0, float(size)) for type, sample, size in events]
    eeg = {"data": data, "srate": sfreq, "nbchan": len(data), "pnts": data.shape[1], "xmin": xmin}
    eeg["trials"] = data.shape[2] if data.ndim == 3 else 1
    eeg["event"] = np.array(rows, [("type", "O"), ("latency", "O"), ("duration", "O")])
    eeg["chanlocs"] = np.array([(name,) for name in names], [("labels", "O")])
    savemat(path, {"EEG": eeg})
    return path


def xdf(path, *streams, footer=b""):
    """Each stream is (name, type, rate, stamps, values), with text or one channel, C3, of µV."""

    def chunk(tag, stream, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body

    data = b"XDF:"
    for number, (name, type, rate, stamps, values) in enumerate(streams, start=1):
        is_text = isinstance(values[0], str)
        header = (
            f"<info><name>{name}</name><type>{type}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>"
            f"{'string' if is_text else 'float32'}</channel_format><desc><channels><channel>"
            "<label>C3</label><unit>microvolts</unit></channel></channels></desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (bytes([1, len(value)]) + value.encode() if is_text else struct.pack("<f", value))
            for stamp, value in zip(stamps, values, strict=True)
        )
        data += chunk(2, number, header.encode())
        data += chunk(3, number, struct.pack("<BI", 4, len(values)) + samples)
    path.write_bytes(data + (chunk(6, 1, footer) if footer else b""))
    return path


def spike2(path, waves, events):
    """A SON file with ticks of 10 µs.

    ``waves`` are (title, ticks a sample, first tick, µV), and ``events`` (title, kind, ticks,
    codes), where kind 3 is an edge, 4 a level and 5 a marker.
    """
    channels = [
        (title, 1, step, first, first + step * (len(uv) - 1), len(uv), uv.astype("<i2").tobytes())
        for title, step, first, uv in waves
    ]
    for title, kind, ticks, codes in events:
        items = np.column_stack([ticks, codes] if codes else [ticks]).astype("<i4")
        channels.append((title, kind, 0, ticks[0], ticks[-1], len(ticks), items.tobytes()))
    start = 512 + 140 * len(channels)
    fields = (6, b"(C) CED 87", b"", 10, 1, 0, start, len(channels), 140, 0, 0, 0, 0, 1e-6)
    headers, blocks = struct.pack("<h10s8shhhihhhhhid", *fields).ljust(512, b"\0"), b""
    for number, (title, kind, step, first, last, count, items) in enumerate(channels):
        at, name = start + len(blocks), bytes([len(title)]) + title.encode()
        fields = (0, -1, at, at, 1, 0, 0, 0, 0, 0, b"", last, step, number, name, 0, kind, 0)
        header = struct.pack("<hiiihhhhhh72siih10sfBb", *fields)
        header += struct.pack("<ff6sh", 6553.6, 0, b"\2uV", 1) if kind == 1 else b"\1\1"
        headers += header.ljust(140, b"\0")
        blocks += struct.pack("<iiiihh", -1, -1, first, last, number, count) + items
    path.write_bytes(headers + blocks)
    return path


def labchart_text(path, blocks, names=("FDI",), range="2.000 mV"):
    """Each block is its rows of text, at 1 kHz."""
    header = ["Interval=\t0.001 s", "\t".join(["ChannelTitle=", *names])]
    header.append("\t".join(["Range=", *[range] * len(names)]))
    path.write_text("".join(f"{line}\n" for rows in blocks for line in [*header, *rows]))
    return path


def labchart_mat(path, names, blocks, comments=(), **others):
    """Each block has (mV, rate) or None for each channel; comments are (block, ms, text)."""
    first, last, rates = (np.full((len(names), len(blocks)), -1.0) for _ in range(3))
    data = []
    for b, block in enumerate(blocks):
        for c, signal in enumerate(block):
            if signal:
                first[c, b], rates[c, b] = len(data) + 1, signal[1]
                data += list(signal[0])
                last[c, b] = len(data)
    variables = {"data": data, "datastart": first, "dataend": last, "samplerate": rates}
    variables |= {"titles": names, "unittext": ["mV"], "unittextmap": np.sign(first)}
    variables |= {"rangemin": np.full_like(first, -2), "rangemax": np.full_like(first, 2)}
    variables["com"] = [[-1, b + 1, ms, 1, n + 1] for n, (b, ms, _) in enumerate(comments)]
    variables |= {"comtext": [text for *_, text in comments], "tickrate": [1000] * len(blocks)}
    savemat(path, variables | others)
    return path
