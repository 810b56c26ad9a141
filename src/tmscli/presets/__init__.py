"""Each paper's parameters: paper -> command -> click parameter name -> value."""

import importlib
import pkgutil
from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    paper: {} for paper in ("hussain", "ermolova", "gordon", "schaworonkow")
}
for _module in pkgutil.iter_modules(__path__):
    for _paper, _commands in importlib.import_module(f"{__name__}.{_module.name}").PRESETS.items():
        PRESETS[_paper].update(_commands)
