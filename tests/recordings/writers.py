"""Small files in real formats, written from their specifications and not by tmscli."""

import numpy as np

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
    """``markers`` are samples from 0, of S128, or (sample, "type,description")."""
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
        f"Mk{n + 1}={text},{sample + 1},1,0"
        for n, (sample, text) in enumerate([(0, "New Segment,"), *marks])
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
