"""What ``features`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.features.result import FeaturesResult
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import (
    ESTIMATORS,
    amount,
    around_pulse,
    hertz,
    joined,
    spread,
    weighted_signal,
)

HEADING = "EEG features"
UNDONE_BY = ("features", "clean")
KINDS = {
    "power": "Band power",
    "spectral": "The Fourier spectrum",
    "analytic": "The analytic signal",
    "phase": "The phase at the pulse",
}
CHANGES = {
    "kind": "their kind",
    **dict.fromkeys(["window", "lead_in"], "the window"),
    "band": "the bands",
    **dict.fromkeys(["channels", "exclude", "spatial"], "the channels"),
    "reference": "the reference",
    "resample": "the sampling rate",
    "mains": "the mains frequency",
    "psd": "the spectral estimator",
    "filter": "the filter",
}
SPECTRA = {
    "multitaper": "two sine tapers",
    "welch": "Welch's method (Hamming window, half overlap)",
}


def found(result: FeaturesResult, results: Json) -> Iterator[str]:
    spec = result["spec"]
    where = (
        f"{amount(len(spec['output_channels']), 'channel')} and "
        f"{amount(len(spec['bands']), 'band')}"
    )
    lost = f"; {result['n_rejected']} more were rejected" if result["n_rejected"] else ""
    yield (
        f"{KINDS[spec['kind']]} was computed in {where} for "
        f"{amount(result['n_kept'], 'trial')}{lost}."
    )


def used(result: Json) -> Json:
    spec = result["spec"]
    reference = spec["reference"]
    if spec["weights"]:
        signal = weighted_signal(spec["weights"])
    elif len(reference) > 2 and set(reference) == set(spec["channels"]):
        signal = "average reference"
    else:
        signal = f"referenced to {joined(reference)}" if reference else "reference as recorded"
    outputs = [name.strip(". ") for name in spec["output_channels"]]
    return {
        **pick(result, "reasons"),
        **pick(spec, "kind", "window_s", "sfreq", "output_sfreq", "psd", "filter", "mains_hz"),
        "bands_hz": list(spec["bands"].values()),
        "signal": signal,
        "n_channels": None if spec["weights"] else len(outputs),
        "channels": outputs if len(outputs) <= 6 else None,
        "estimator": spec.get("phase_model", {}).get("meta", {}).get("phase", {}).get("method"),
    }


def methods(stage: Stage[Json]) -> Iterator[str]:
    options, spec = stage.options, stage.options | stage.result
    yield from preset_sentence(stage, "The EEG features", CHANGES)
    what = KINDS[spec["kind"]]
    if not stage.result:  # a first-release model, or a table whose result was dropped
        window = (
            f", from {around_pulse(spec['window'])}" if spec["window"] else " before each pulse"
        )
        bands = f" at {joined(map(hertz, spec['bands']))}" if spec["bands"] else ""
        yield f"{what} was computed{bands} from the EEG{window}."
        return
    signal = spec["signal"]
    if spec["n_channels"]:
        names = joined(spec["channels"] or [f"{spread(stage.each('n_channels'))} channels"])
        signal = f"{names} ({signal})"
    is_resampled = spec["output_sfreq"] and spec["output_sfreq"] != spec["sfreq"]
    rate = f" and downsampled to {spec['output_sfreq']:g} Hz" if is_resampled else ""
    yield (
        f"The EEG of {signal}, sampled at {spec['sfreq']:g} Hz{rate}, was analysed from "
        f"{around_pulse(spec['window_s'])}."
    )
    bands = joined(map(hertz, spec["bands_hz"]))
    mains = joined((f"{hz:g}" for hz in spec["mains_hz"] or ()), "or")
    if spec["kind"] == "power":
        hum = f", leaving out frequencies within 2 Hz of {mains} Hz and harmonics" if mains else ""
        yield f"{what} at {bands} was estimated after detrending, with {SPECTRA[spec['psd']]}{hum}."
    elif spec["kind"] == "spectral":
        hum = " and the removal of mains hum" if mains else ""
        yield f"Complex Fourier coefficients at {bands} were taken after detrending{hum}."
    elif spec["kind"] == "analytic":
        way = "forward only" if spec["filter"] == "forward" else "forward and backward"
        lead = f", starting {1000 * options['lead_in']:g} ms earlier" if options["lead_in"] else ""
        yield (
            f"It was detrended, mirrored at both ends, band-pass filtered at {bands} (Butterworth, "
            f"order 6, {way}{lead}) and Hilbert-transformed."
        )
    else:
        estimator = ESTIMATORS.get(spec["estimator"], "a calibrated estimator")
        yield f"{what} (0° at the peak) was estimated at {bands} by {estimator}."
    yield from stage.further_rejections()
