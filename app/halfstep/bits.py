"""Random draws that are the same in every release, on every machine."""

from hashlib import shake_128

import numpy as np
from numpy.typing import NDArray

_SIGNS = 2.0 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1) - 1  # a row for each byte


class Bits:
    """A stream keyed by (seed, iteration, purpose), so no generator's state needs to be stored.

    The bits come from SHAKE-128, a fixed standard. NumPy's distributions may change between its versions.
    """

    __slots__ = ("_draws", "_key")

    def __init__(self, seed: int, iteration: int, purpose: str) -> None:
        self._key = f"{seed}/{iteration}/{purpose}"
        self._draws = 0

    def _bytes(self, count: int) -> bytes:
        self._draws += 1
        return shake_128(f"{self._key}/{self._draws}".encode()).digest(count)

    def integer(self) -> int:
        """Uniform on 0 … 2³¹−1."""
        return int.from_bytes(self._bytes(4), "little") >> 1

    def signs(self, n: int) -> NDArray[np.float64]:
        """Uniform on {±1}ⁿ."""
        return _SIGNS.take(np.frombuffer(self._bytes((n + 7) // 8), np.uint8), 0).ravel()[:n]

    def uniform(self, n: int) -> NDArray[np.float64]:
        """Uniform on the open interval (0, 1)."""
        return np.asarray(((np.frombuffer(self._bytes(8 * n), "<u8") >> 12) + 0.5) / 2.0**52)

    def normal(self, n: int) -> NDArray[np.float64]:
        """Standard normal, by the Box-Muller transform."""
        return np.asarray(np.sqrt(-2 * np.log(self.uniform(n))) * np.cos(2 * np.pi * self.uniform(n)))
