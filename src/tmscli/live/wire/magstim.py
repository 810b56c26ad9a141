"""Magstim 200², BiStim² and Rapid²: a command byte, ASCII data and a checksum."""

BAUD = 9600
PAD = b"@"
REMOTE_ON, REMOTE_OFF = b"Q@", b"R@"
ARM, DISARM, FIRE = b"EB", b"EA", b"EH"
PARAMETERS, RAPID_PARAMETERS = b"J@", b"\\@"
VERSION, RAPID_STATUS = b"ND", b"x@"
POWER, DURATION = b"@", b"["
BISTIM_MODE = b"X@"

# A BiStim²'s mode, as its first unit gives it. The second unit answers with a letter.
SINGLE, SIMULTANEOUS = "single", "simultaneous"
BISTIM_MODES = {
    0x30: SINGLE,
    0x31: SIMULTANEOUS,
    0x32: "paired",
    0x33: "independent",
    0x34: "paired",
}

UNKNOWN = BAD_DATA = 0x3F
CONFLICT = 0x53

# The status byte. Just after a pulse, none of the first three bits is set.
STANDBY, ARMED, READY, COIL_PRESENT, REPLACE_COIL, ERROR, FATAL, REMOTE = (1 << n for n in range(8))
# The Rapid² status byte
TRAIN, SINGLE_PULSE, SUPPLY_CONNECTED, COIL_READY = 0x02, 0x08, 0x10, 0x20


def frame(body: bytes) -> bytes:
    """Append the checksum."""
    return body + bytes([255 - sum(body) % 256])


def is_intact(data: bytes) -> bool:
    return sum(data) % 256 == 255


def rapid_digits(version: int) -> tuple[int, ...]:
    """The widths of a Rapid²'s power, frequency, pulse count, duration and wait."""
    return (3, 4, 5, 4, 4) if version >= 9 else (3, 4, 4, 3, 4 if version >= 7 else 3)


def recharge_s(power_pct: int) -> float:
    """How long a 200² takes to recharge."""
    return 2.0 if power_pct < 50 else 3.0 if power_pct < 80 else 4.0


def reply_length(received: bytes, expected: int | None) -> int | None:
    """The length of the reply that begins so, once that is known.

    Frames carry no length: it follows from the command (``expected``; None for text that ends in
    NUL), unless the reply is one of the short ones that report an error.
    """
    if received[:1] == bytes([UNKNOWN]):
        return 1
    if len(received) < 2:
        return None
    if received[1] in (BAD_DATA, CONFLICT):
        return 3
    if expected is not None:
        return expected
    return received.index(0) + 2 if 0 in received else None
