"""Numbers and lists as they stand in a sentence."""

from collections.abc import Iterable, Sequence

from tmscli.commands.shared.summary import format_number


def joined(items: Iterable[object], word: str = "and", most: int = 12) -> str:
    """Such as ``C3, C4 and Cz``. A long list ends with how many more there are."""
    names = [str(item) for item in items]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def amount(count: float, noun: str, plural: str = "") -> str:
    """Such as ``1 trial`` or ``1,200 trials``."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def spread(values: Iterable[float], format: str = "g") -> str:
    """One value, or the range of several people's."""
    ordered = sorted(values) or [float("nan")]
    return " to ".join(dict.fromkeys(format_number(ordered[end], format) for end in (0, -1)))


def hertz(band_hz: Sequence[float]) -> str:
    """Such as ``8-13 Hz``."""
    return f"{band_hz[0]:.3g}-{band_hz[1]:.3g} Hz"


def around_pulse(span_s: Sequence[float]) -> str:
    """Such as ``15 to 60 ms after the pulse``."""
    start, end = (f"{round(1000 * abs(time_s), 1):g}" for time_s in span_s)
    if span_s[0] < 0 < span_s[1]:
        return f"{start} ms before to {end} ms after the pulse"
    return f"{start} to {end} ms {'after' if span_s[1] > 0 else 'before'} the pulse"
