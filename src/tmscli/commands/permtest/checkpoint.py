"""The scores of a permutation test so far, kept on disk so that a killed run can resume."""

import json
import time
from pathlib import Path

from tmscli.errors import TmscliError
from tmscli.tables.atomic import whole_file

SAVE_EVERY_S = 2.0


class Checkpoint:
    """``key`` names the test, so that no other can resume from it. Without a path it is inert."""

    def __init__(self, path: Path | None, key: str) -> None:
        self.path, self.key = path, key
        self._saved_at = time.monotonic()

    def load(self, refuse_foreign: bool) -> list[float]:
        """The scores that an earlier run of the same test left."""
        if self.path is None or not self.path.exists():
            return []
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["key"] == self.key:
                return [float(score) for score in stored["null"]]
        except (ValueError, KeyError, TypeError):
            pass
        if refuse_foreign:
            raise TmscliError(
                f"{self.path} is not a checkpoint of this test; remove it, or name another file"
            )
        return []

    def save(self, null: list[float]) -> None:
        """Store the scores, unless that was done a moment ago."""
        if self.path and time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            with whole_file(self.path) as file:
                file.write(json.dumps({"key": self.key, "null": null}).encode())
            self._saved_at = time.monotonic()

    def remove(self) -> None:
        if self.path and self.path.exists():
            self.path.unlink()
