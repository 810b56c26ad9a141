"""Units of voltage and time, as files spell them."""

from tmscli.errors import TmscliError

MICROVOLTS_PER = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}
_PREFIXES = {"": "V", "n": "nV", "nano": "nV", "m": "mV", "milli": "mV"} | dict.fromkeys(
    ["u", "μ", "micro"], "uV"
)
# Units that are known not to be voltages, so that --unit leaves them alone.
_OTHER_UNITS = {"c", "°c", "s", "us", "μs", "aru", "bs", "%", "g", "mg", "kg", "n", "nm"}
_OTHER_UNITS |= {"t", "t/m", "mmhg", "bpm", "deg", "degc", "boolean", "arbitrary", "uncalibrated"}
SECONDS_PER = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
SECONDS_PER |= dict.fromkeys(["us", "μs", "usec", "μsec", "microsec"], 1e-6)


def voltage_unit(text: str) -> str | None:
    """The key of ``MICROVOLTS_PER`` that this spells, if any. Both micro signs are understood."""
    spelling = text.strip(" \0[]()").casefold()  # also turns U+00B5 into U+03BC
    for ending in ("volts", "volt", "v"):
        if spelling.endswith(ending):
            return _PREFIXES.get(spelling.removesuffix(ending).strip())
    return None


def seconds_per(unit: str, source: object) -> float:
    """The length of a unit of time."""
    if unit.casefold() not in SECONDS_PER:
        raise TmscliError(f"{source} counts time in {unit!r}; export it in s or ms")
    return SECONDS_PER[unit.casefold()]


def is_other(text: str) -> bool:
    """Whether this is the unit of some other quantity than voltage."""
    return text.strip().casefold() in _OTHER_UNITS


def is_unknown(text: str) -> bool:
    """Whether a unit is blank or garbled."""
    return voltage_unit(text) is None and not is_other(text)
