"""The works that methods may cite. A sentence cites one as ``Name (year)`` or ``Name, year``."""

import re

# The paper behind each preset.
PAPERS = {
    "hussain": "Hussain and Quentin (2022)",
    "ermolova": "Ermolova et al. (2024)",
    "gordon": "Gordon et al. (2021)",
    "schaworonkow": "Schaworonkow et al. (2019)",
}
REFERENCES = {
    "Ermolova et al., 2024": (
        "Ermolova M, Metsomaa J, Belardinelli P, Zrenner C, Ziemann U (2024). Blindly separated "
        "spontaneous network-level oscillations predict corticospinal excitability. J Neural Eng. "
        "doi:10.1088/1741-2552/ad5404"
    ),
    "Gordon et al., 2021": (
        "Gordon PC, Dörre S, Belardinelli P, Stenroos M, Zrenner B, Ziemann U, Zrenner C (2021). "
        "Prefrontal theta-phase synchronized brain stimulation with real-time EEG-triggered TMS. "
        "Front Hum Neurosci 15:691821."
    ),
    "Hussain and Quentin, 2022": (
        "Hussain SJ, Quentin R (2022). Decoding personalized motor cortical excitability states "
        "from human electroencephalography. Preprint, hal-03633757."
    ),
    "Schaworonkow et al., 2019": (
        "Schaworonkow N, Triesch J, Ziemann U, Zrenner C (2019). EEG-triggered TMS reveals "
        "stronger brain state-dependent modulation of motor evoked potentials at weaker "
        "stimulation intensities. Brain Stimul 12:110-118."
    ),
}


def cited_in(text: str) -> list[str]:
    """The full reference of each work that a text cites, in alphabetical order."""
    plain = re.sub(r" \((\d{4})\)", r", \1", text)
    return sorted(full for short, full in REFERENCES.items() if short in plain)
