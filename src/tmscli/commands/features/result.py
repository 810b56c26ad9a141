"""The result of ``features``: as it is stored, and in words."""

from tmscli.arrays import Json
from tmscli.commands.shared.eeg_windows import Rejections, recount_rejections
from tmscli.commands.shared.summary import Lines
from tmscli.errors import listing


class FeaturesResult(Rejections):
    spec: Json  # all that is needed to compute the same features again
    columns: list[str]


def summarize(result: FeaturesResult) -> Lines:
    spec = result["spec"]
    bands = [f"{name} ({low:g}-{high:g} Hz)" for name, (low, high) in spec["bands"].items()]
    where = "the column " if result["columns"] == [spec["kind"]] else ""
    return [
        ("kind", f"{spec['kind']}, in {where}{listing(result['columns'], 2)}"),
        ("window", "{:g} to {:g} s".format(*spec["window_s"])),
        ("channels", listing(spec["output_channels"], 8)),
        ("bands", listing(bands)),
        ("trials", f"{result['n_kept']} kept, {result['n_rejected']} rejected here"),
    ]


recount = recount_rejections
