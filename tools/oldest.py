"""Print pip constraints that hold each dependency, extras included, to its lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        name, _, bounds = requirement.partition(">=")
        if bounds:
            print(f"{name}=={bounds.split(',')[0]}")
