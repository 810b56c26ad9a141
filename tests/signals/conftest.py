import pytest

from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.simulation.caps import CAPS
from tmscli.simulation.person import Person


@pytest.fixture(scope="session")
def save_eeg():
    """Write (n_channels, n_samples) µV as a BrainVision recording."""

    def write(path, samples, names, sfreq=250):
        with write_brainvision(path, [Signal(name) for name in names], sfreq) as writer:
            writer.write(samples)
        return path

    return write


@pytest.fixture(scope="session")
def resting(tmp_path_factory, save_eeg):
    """A person, two minutes of their rest as a block and as a file, and a further minute."""
    person = Person(21, 250, CAPS["64"])
    block, later = person.read(250 * 120), person.read(250 * 60)
    path = save_eeg(tmp_path_factory.mktemp("rest") / "rest.vhdr", block.data_uv, person.channels)
    return {"person": person, "block": block, "later": later, "path": path}
