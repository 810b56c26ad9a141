"""What ``spatial-filter`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.wording import amount, hertz, named_signal, spread
from tmscli.commands.spatial_filter.result import SpatialFilterResult

HEADING = "Spatial filter"
CHANGES = {
    "method": "its kind",
    **dict.fromkeys(["spatial", "exclude"], "the channels"),
    **dict.fromkeys(["region", "radius"], "the region"),
    "band": "the band",
    "regularization": "the regularisation",
}
KINDS = {
    "montage": "montage",
    "lcmv": "beamformer",
    "ssd": "SSD filter",
    "average": "average filter",
}


def found(result: SpatialFilterResult, results: Json) -> Iterator[str]:
    text = f"The {KINDS[result['method']]} weights {amount(result['n_channels'], 'channel')}"
    if (snr_db := result.get("flank_snr_db")) is not None:
        text += (
            f", and its power at {hertz(result['band_hz'])} was {snr_db:+.1f} dB against the "
            "flanking bands"
        )
        text += "; this is optimistic, as it was fitted to this recording" * (
            result["method"] != "montage"
        )
    yield f"{text}."


def used(result: Json) -> Json:
    return pick(result, "method", "n_channels", "n_components", "n_filters", "region_mm", "spatial")


def methods(stage: Stage[Json]) -> Iterator[str]:
    how = stage.options | stage.result
    yield from preset_sentence(stage, "The spatial filter", CHANGES)
    if how["method"] == "average":
        n_filters = how["n_filters"] or len(how["sources"])
        yield f"The spatial filter was the mean of {n_filters} filters, turned to agree in sign."
        return
    if how["method"] == "montage":
        yield f"The spatial filter was {named_signal(how['spatial'])}."
        return
    channels = f"{spread(stage.each('n_channels'))} channels of " if stage.result else ""
    loading = (
        f", with {100 * how['regularization']:g} % diagonal loading"
        if how["regularization"]
        else ""
    )
    if how["method"] == "ssd":
        band = f" at {hertz(how['band'])}" if how["band"] else ""
        guide = named_signal(how["spatial"]) if how["spatial"] else "a montage"
        yield (
            f"Spatio-spectral decomposition (Nikulin et al., 2011){band} was fitted to "
            f"{channels}resting EEG{loading}, and the spatial filter was the part of {guide} that "
            f"its {amount(how['n_components'] or how['components'], 'strongest component')} "
            "explained."
        )
        return
    head = "a supplied lead field" if how["lead_field"] else "a three-sphere template head"
    region = "all of its dipoles"
    if how["region_mm"] and how["radius_mm"]:
        centre = ", ".join(f"{mm:.0f}" for mm in how["region_mm"])
        space = "" if how["lead_field"] else "MNI "
        region = f"the dipoles within {how['radius_mm']:g} mm of {space}({centre}) mm"
    elif not stage.result:
        region = f"the region at {how['region']}"
    yield (
        f"The spatial filter was a linearly constrained minimum variance beamformer (Van Veen et "
        f"al., 1997) in {head}, for {region}, from the 1-45 Hz covariance of {channels}resting "
        f"EEG{loading}."
    )
