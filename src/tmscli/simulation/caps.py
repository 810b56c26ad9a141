"""The channels that a simulated person can wear."""

from tmscli.errors import TmscliError

HUSSAIN = (
    "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz Iz FC1 FC2 CP1 CP2 FC5 FC6 CP5 CP6 "
    "TP9 TP10"
)
TEN_TEN = (
    f"{HUSSAIN} FT9 FT10 F1 F2 C1 C2 P1 P2 AF3 AF4 FC3 FC4 CP3 CP4 PO3 PO4 F5 F6 C5 C6 P5 P6 "
    "AF7 AF8 FT7 FT8 TP7 TP8 PO7 PO8 Fpz CPz POz Oz"
)
TEN_FIVE = (
    f"{TEN_TEN} FFC1h FFC2h FCC1h FCC2h CCP1h CCP2h CPP1h CPP2h AFF1h AFF2h PPO1h PPO2h FFC3h "
    "FFC4h FCC3h FCC4h CCP3h CCP4h CPP3h CPP4h AFp1 AFp2 POO1 POO2 AFF5h AFF6h FFC5h FFC6h FCC5h "
    "FCC6h CCP5h CCP6h CPP5h CPP6h PPO5h PPO6h FFT7h FFT8h FTT7h FTT8h TTP7h TTP8h TPP7h TPP8h "
    "FFT9h FFT10h FTT9h FTT10h TPP9h TPP10h PPO9h PPO10h POO9h POO10h OI1h OI2h F9 F10 P9 P10 "
    "PO9 PO10"
)
EOG = ("EOG1", "EOG2")  # below the left and the right eye
MUSCLES = ("FDI", "APB")
CAPS = {
    "30": tuple(HUSSAIN.split()),
    "64": tuple(TEN_TEN.split()),
    "126": (*TEN_FIVE.split(), *EOG),
}


def cap_channels(text: str) -> tuple[str, ...]:
    """The channels of the cap ``30``, ``64`` or ``126``, or of a list such as ``C3,Cz,C4``."""
    if text.isdecimal() and text not in CAPS:
        raise TmscliError(
            f"there is no cap of {text} channels; choose 30, 64 or 126, or list names"
        )
    return CAPS.get(text) or tuple(name.strip() for name in text.split(","))
