"""The first release's promises hold."""

import json
from pathlib import Path

import released


def test_every_released_option_column_and_result_key_is_still_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released.make_tables()
    stored = json.loads((Path(__file__).parent / "stored/release-1.json").read_text())
    assert not sorted(set(stored) - set(released.promises(tmp_path)))
