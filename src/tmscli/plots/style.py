"""How every figure looks. The colours stay distinct with any common colour blindness."""

from typing import Any

from matplotlib.rcsetup import cycler

# Okabe & Ito's palette.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
GREY, LIGHT_GREY = "#707070", "#D9D9D9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)
MARKERS, LINES = "os^Dv<>P", ("-", "--", "-.", ":")  # so that colour is never the only cue
SEQUENTIAL, DIVERGING, CYCLIC = "viridis", "RdBu_r", "twilight"

STYLE: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=list(COLOURS)),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "image.cmap": SEQUENTIAL,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "savefig.dpi": 150,
    # Names come from users' files, and a dollar sign in one is a dollar sign.
    "text.parse_math": False,
    # Text stays text, which a journal can edit, and the same table gives the same bytes.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "tmscli",
}
