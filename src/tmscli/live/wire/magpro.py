"""MagVenture MagPro: ``FE``, length, payload, CRC-8, ``FF``. Nothing is escaped."""

import struct

BAUD = 38400
START, END = 0xFE, 0xFF
LONGEST_PAYLOAD = 64

# The first byte of a payload, to the unit and from it
STATUS, AMPLITUDE, ENABLE, TRIGGER, START_TRAIN, LONG_STATUS = range(6)
PULSE, TEMPERATURE, PAGE, DELAYS, TIMING = 2, 3, 8, 10, 11

# The state byte
ENABLED = 0x10
MODES = ("standard", "power", "twin", "dual")
WAVEFORMS = ("monophasic", "biphasic", "half sine", "biphasic burst")
MODELS = ("R30", "X100", "R30 with MagOption", "X100 with MagOption", "R30 with MagOption", "MST")

# What the trigger input does. Under the last two, an edge starts or continues a train.
TIMING_CONTROLS = ("Sequence", "External Trig", "Ext. Seq. Start", "Ext. Seq. Cont")
SEQUENCE, EXTERNAL_TRIGGER, EXTERNAL_START = range(3)
DELAYS_LAYOUT = struct.Struct(">BxHhH")  # type; input and output in 0.1 ms; recharge in ms


def crc8(payload: bytes) -> int:
    """CRC-8/MAXIM."""
    crc = 0
    for byte in payload:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def frame(*payload: int) -> bytes:
    return bytes([START, len(payload), *payload, crc8(bytes(payload)), END])


class Parser:
    """Finds frames by length and CRC, however the bytes are split, and skips noise."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self.n_skipped = 0

    @property
    def mid_frame(self) -> bool:
        return bool(self._buffer)

    def feed(self, data: bytes) -> list[bytes]:
        """The payloads that these bytes complete."""
        buffer, payloads = self._buffer, []
        buffer += data
        while len(buffer) >= 2:
            size = buffer[1]
            if buffer[0] == START and 0 < size <= LONGEST_PAYLOAD:
                if len(buffer) < size + 4:
                    break
                payload = bytes(buffer[2 : size + 2])
                if buffer[: size + 4] == frame(*payload):
                    payloads.append(payload)
                    del buffer[: size + 4]
                    continue
            del buffer[0]
            self.n_skipped += 1
        return payloads
