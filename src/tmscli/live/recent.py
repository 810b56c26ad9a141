"""The newest samples of a stream, kept without copying them all at every block."""

import numpy as np

from tmscli.arrays import Floats


class RecentSamples:
    """A window of shape (n_channels, n_window), which is NaN until samples have filled it."""

    def __init__(self, n_channels: int, n_window: int) -> None:
        self._buffer = np.full((n_channels, 2 * n_window), np.nan)
        self._n_window = self._end = n_window
        self._n_pushed = 0

    @property
    def window(self) -> Floats:
        """A view, which the next ``push`` may change."""
        return self._buffer[:, self._end - self._n_window : self._end]

    @property
    def is_full(self) -> bool:
        return self._n_pushed >= self._n_window

    def reset(self) -> None:
        """Count the window as empty."""
        self._n_pushed = 0

    def push(self, data: Floats) -> None:
        data = data[:, -self._n_window :]
        n_new = data.shape[1]
        if self._end + n_new > self._buffer.shape[1]:
            self._buffer[:, : self._n_window] = self.window
            self._end = self._n_window
        self._buffer[:, self._end : self._end + n_new] = data
        self._end, self._n_pushed = self._end + n_new, self._n_pushed + n_new
