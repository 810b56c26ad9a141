"""What ``spectrum`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import hertz, joined, named_signal, spread
from tmscli.commands.spectrum.result import SpectrumResult

HEADING = "Rhythm at rest"
CHANGES = {
    "spatial": "the spatial filter",
    "band": "the band",
    "method": "the aperiodic fit",
    **dict.fromkeys(["segment", "taper"], "the spectral estimator"),
    "min_snr": "the criterion for a rhythm",
}
TAPERS = {"hann": "a Hann window, half overlapping", "slepian": "five Slepian tapers"}


def found(result: SpectrumResult, results: Json) -> Iterator[str]:
    band, least = hertz(result["band_hz"]), f"the {result['min_snr_db']:g} dB required"
    for row in result["filters"]:
        signal = named_signal(row["spatial"])
        if row["peak_hz"] is None:
            yield f"There was no {band} rhythm in {signal}: its spectrum had no peak there."
            continue
        peak = (
            f"its peak at {row['peak_hz']:.1f} Hz stood {row['peak_snr_db']:.1f} dB over the "
            "background"
        )
        verdict = ("a clear", "meets") if row["included"] else ("no clear", "falls short of")
        yield (
            f"There was {verdict[0]} {band} rhythm in {signal}: {peak}, which {verdict[1]} {least}."
        )


def used(result: Json) -> Json:
    signals = [row["spatial"] for row in result["filters"]]
    return pick(result, "band_hz", "method", "min_snr_db", "duration_s") | {"signals": signals}


def methods(stage: Stage[Json]) -> Iterator[str]:
    how = stage.options | {"band_hz": stage.options["band"]} | stage.result
    yield from preset_sentence(stage, "The spectral analysis", CHANGES)
    signals = joined(f"of {named_signal(name)}" for name in how["signals"] or how["spatial"])
    length = f"{spread(stage.each('duration_s'), '.0f')} s of " if stage.result else ""
    segments = (
        f", in segments of {how['segment_s']:g} s with {TAPERS[how['taper']]}"
        if how["taper"]
        else ""
    )
    yield (
        f"The power spectrum {signals or 'of one signal'} was estimated from {length}resting "
        f"EEG{segments}."
    )
    fit = (
        "IRASA (Wen and Liu, 2016)"
        if how["method"] == "irasa"
        else "a power law through 0.5-8 and 30-40 Hz"
    )
    yield (
        f"The aperiodic background was estimated by {fit}, and a rhythm counted as present if a "
        f"peak within {hertz(how['band_hz'])} stood at least {how['min_snr_db']:g} dB above it."
    )
