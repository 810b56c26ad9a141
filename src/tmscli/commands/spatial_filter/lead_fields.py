"""Lead fields from files, and the part of one that is a region."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Floats
from tmscli.channels import find_channel
from tmscli.eeg import montage, sphere
from tmscli.eeg.lcmv import LeadField, template_lead_field
from tmscli.errors import TmscliError, listing

MAX_TEMPLATE_RADIUS = 0.8  # a dipole nearer to the skull than this is moved in


def read_lead_field(path: Path, eeg: Sequence[str]) -> LeadField:
    """An MNE forward solution or a plain matrix, cut to the channels among ``eeg``."""
    path.stat()
    try:
        if path.name.lower().endswith((".fif", ".fif.gz")):
            field = _read_forward(path)
        else:
            field = _from_variables(_read_variables(path), eeg, path)
    except TmscliError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise TmscliError(f"cannot read a lead field from {path}: {error}") from error
    rows = {name: find_channel(name, field.channels) for name in eeg}
    known = {name: row for name, row in rows.items() if row is not None}
    if not known:
        raise TmscliError(
            f"{path} has none of the EEG channels {listing(eeg)}; it has {listing(field.channels)}"
        )
    gains = field.gains[list(known.values())]
    if not np.isfinite(gains).all() or not gains.any():
        raise TmscliError(f"the lead field in {path} holds NaN or only zeros; compute it again")
    return LeadField(list(known), gains, field.positions_mm)


def region_centre_mm(region: str) -> Floats:
    """``X,Y,Z`` in mm, or the MNI point of the template's cortex under an electrode."""
    if montage.has_position(region):
        return sphere.to_mni(sphere.CORTEX_RADIUS * montage.positions([region])[0])
    try:
        centre = np.array([float(part) for part in region.split(",")])
    except ValueError:
        centre = np.empty(0)
    if len(centre) != 3 or not np.isfinite(centre).all():
        raise TmscliError(
            f"--region {region} is neither an electrode, such as C3, nor X,Y,Z in mm, as -4,52,36"
        )
    return centre


def channel_above(channels: Sequence[str], centre_mm: Floats) -> int | None:
    """The index of the channel nearest to a point, by the template, if all have 10-5 names."""
    if not all(map(montage.has_position, channels)):
        return None
    return int(np.argmax(montage.positions(channels) @ sphere.from_mni(centre_mm)))


def region_gains(
    field: LeadField, channels: Sequence[str], centre_mm: Floats, radius_mm: float
) -> Floats:
    """These channels' gains for the dipoles within the radius: all, if they have no positions."""
    gains = field.gains[[field.channels.index(name) for name in channels]]
    has_field = np.ptp(gains, axis=0).any(axis=1)  # some models give outlying dipoles none
    if field.positions_mm is None:
        return gains[:, has_field]
    distances = np.where(has_field, np.linalg.norm(field.positions_mm - centre_mm, axis=1), np.inf)
    if distances.min() > radius_mm:
        raise TmscliError(
            f"no dipole lies within {radius_mm:g} mm of {listing(centre_mm.round())}; the nearest "
            f"is {distances.min():.1f} mm away, so raise --radius or check the coordinates"
        )
    return gains[:, distances <= radius_mm]


def template_region_gains(channels: list[str], centre_mm: Floats, radius_mm: float) -> Floats:
    """The sphere model's gains at the centre, and at six points most of the way to the radius."""
    if not 0.1 < np.linalg.norm(sphere.from_mni(centre_mm)) < 1:
        raise TmscliError(
            f"{listing(centre_mm.round())} lies outside the template's cortex; give MNI mm"
        )
    offsets = 0.75 * radius_mm * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    places = sphere.from_mni(centre_mm + offsets)
    depths = np.linalg.norm(places, axis=1, keepdims=True)
    places *= np.minimum(1, MAX_TEMPLATE_RADIUS / depths)
    return template_lead_field(channels, sphere.to_mni(places)).gains


def _read_forward(path: Path) -> LeadField:
    """Dipoles on a cortical surface are fixed at right angles to it; others stay free."""
    import mne

    with mne.use_log_level("error"):
        forward = mne.pick_types_forward(mne.read_forward_solution(path), meg=False, eeg=True)
        if forward["src"].kind == "surface":
            forward = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
    positions_m = forward["source_rr"]
    if forward["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD:
        to_mri = mne.transforms.invert_transform(forward["mri_head_t"])
        positions_m = mne.transforms.apply_trans(to_mri, positions_m)
    gains = np.asarray(forward["sol"]["data"], dtype=float)
    gains = gains.reshape(len(gains), forward["nsource"], -1)
    return LeadField(list(forward["sol"]["row_names"]), gains, 1000 * positions_m)


def _read_variables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".mat":
        from pymatreader import read_mat

        return dict(read_mat(path))
    if path.suffix.lower() == ".npy":
        return {"lead_field": np.load(path)}
    if path.suffix.lower() == ".npz":
        with np.load(path) as archive:
            return dict(archive)
    raise TmscliError(f"{path} is no lead field; give a .fif, .npz, .npy or .mat file")


def _from_variables(variables: dict[str, Any], eeg: Sequence[str], path: Path) -> LeadField:
    if "lead_field" not in variables:
        found = listing(name for name in variables if not name.startswith("__"))
        raise TmscliError(f"{path} has no variable lead_field (channels × dipoles); it has {found}")
    gains = np.asarray(variables["lead_field"], dtype=float)
    channels = [str(name).strip() for name in variables.get("channels", eeg)]
    if gains.shape[:1] != (len(channels),) or gains.shape[2:] not in ((), (1,), (3,)):
        raise TmscliError(
            f"lead_field in {path} has shape {gains.shape}, not {len(channels)} channels × dipoles "
            "(× 3 orientations); name its rows in a variable channels"
        )
    gains = np.atleast_3d(gains.reshape(len(gains), -1) if gains.ndim == 1 else gains)
    if "positions_mm" not in variables:
        return LeadField(channels, gains, None)
    positions = np.atleast_2d(np.asarray(variables["positions_mm"], dtype=float))
    if positions.shape != (gains.shape[1], 3):
        raise TmscliError(
            f"positions_mm in {path} has shape {positions.shape}, not {gains.shape[1]} dipoles × 3"
        )
    return LeadField(channels, gains, positions)
