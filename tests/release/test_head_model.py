"""The template head against MNE's, whose forward solution is slow to make."""

import mne
import numpy as np

from tmscli.eeg import montage, sphere
from tmscli.simulation.caps import CAPS

CAP = list(CAPS["64"])


def test_the_sphere_model_agrees_with_mne():
    radius, rng = sphere.HEAD_RADIUS_M, np.random.default_rng(0)
    electrodes, dipoles = montage.positions(CAP), sphere.shell(12)
    pointing = sphere.unit(rng.standard_normal(dipoles.shape))
    with mne.use_log_level("error"):
        info = mne.create_info(CAP, 250, "eeg")
        places = dict(zip(CAP, radius * electrodes, strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        head = mne.make_sphere_model(
            (0, 0, 0), radius, relative_radii=sphere.RADII, sigmas=sphere.CONDUCTIVITIES
        )
        sources = mne.setup_volume_source_space(pos={"rr": radius * dipoles, "nn": pointing})
        free = mne.make_forward_solution(info, None, sources, head)["sol"]["data"]
    theirs = 1e-3 * np.einsum("cpo,po->cp", free.reshape(64, -1, 3), pointing)
    error = sphere.lead_field(electrodes, dipoles, pointing) - theirs
    assert np.linalg.norm(error) < 0.02 * np.linalg.norm(theirs)
