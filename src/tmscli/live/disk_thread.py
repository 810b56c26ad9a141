"""The loop's slow disk work, on a thread of its own: recording the stream, and syncing the log."""

import queue
import threading
from collections.abc import Callable

import numpy as np

from tmscli.arrays import Floats
from tmscli.errors import TmscliError
from tmscli.recordings.writers.base import Writer

LONGEST_BACKLOG = 400  # jobs, of which the loop hands over about four a second


class DiskThread:
    """Collects work, and starts on it only at ``flush``, which the loop calls between pulses."""

    def __init__(self, writer: Writer | None, rows: list[int], patient: bool = False) -> None:
        """``rows`` of each block go to ``writer``. If ``patient``, a slow disk is waited for."""
        self.writer, self._rows, self._patient = writer, rows, patient
        self._blocks: list[Floats] = []
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, block_uv: Floats) -> None:
        if self.writer:
            self._blocks.append(block_uv)

    def mark(self, onset_s: float, name: str) -> None:
        if self.writer and onset_s >= 0:
            self.writer.mark(round(onset_s * self.writer.sfreq), name)

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def flush(self) -> None:
        """Hand over the samples so far, and raise whatever went wrong with earlier ones."""
        if self._error:
            raise self._error
        if self._patient:
            self._jobs.join()
        if self._jobs.qsize() > LONGEST_BACKLOG:
            raise TmscliError("the disk cannot keep up with --record; use a faster one")
        if self._blocks:
            blocks, self._blocks = self._blocks, []
            self.submit(lambda: self._write(blocks))

    def close(self) -> None:
        self._patient = True
        try:
            self.flush()
        finally:
            self._jobs.put(None)
            self._thread.join()
        self.flush()

    def _write(self, blocks: list[Floats]) -> None:
        if self.writer:
            with np.errstate(over="ignore"):
                self.writer.write(np.concatenate(blocks, axis=1)[self._rows])

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except Exception as error:
                self._error = error
            self._jobs.task_done()
        self._jobs.task_done()
