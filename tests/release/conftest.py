import os
import shutil

import pytest


@pytest.fixture(scope="session")
def tool():
    """The path of a system program. Without it a test skips, except in CI."""

    def find(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find
