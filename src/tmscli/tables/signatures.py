"""How each format of recording begins, by the name of its reader in ``tmscli.recordings``."""

import re

SIGNATURES = {
    "brainvision": rb"(?i)^\W{0,3}Brain ?Vision (Data Exchange|V-Amp Data) Header",
    "edf": rb"^(0 {7}|\xffBIOSEMI)[^\n]{160}",
    "matlab": rb"^MATLAB \d",
    "numpy_files": rb"^\x93NUMPY|(?s:^PK\x03\x04.{26}[^\0]{1,200}\.npy)",
    "xdf": rb"^XDF:",
    "spike2": rb"(?s)^..\(C\) CED",
    "cfs": rb"^CEDFILE",
    "ant": rb"(?s)^(RIFF.{4}|RF64.{8})CNT ",
    "brainsight": rb"^\W{0,3}# Version: *\d+(?s:.{0,200})# Created by: Brainsight",
    "labchart": rb"^\W{0,3}Interval=\s",
    "acqknowledge": rb"(?m)^[\d.,]+ \w*sec/sample",
}


def reader_by_content(data: bytes) -> str | None:
    """The reader of a file that starts with these bytes, if it is a recording of a known kind."""
    start = data[:1024]
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):  # text that Windows saved as "Unicode"
        start = start.decode("utf-16", "replace").encode()
    return next((name for name, rule in SIGNATURES.items() if re.search(rule, start)), None)
