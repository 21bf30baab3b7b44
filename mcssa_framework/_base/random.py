"""Seeds, and the independent streams that grow from them."""

from dataclasses import dataclass

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import Seed

# Keeps our streams apart from those that a user spawns from the same seed to make the data.
_ROOT_KEY = 0x6D637373


def seed_from(rng: Seed) -> int:
    """Return the integer that repeats a run. Without `rng` it comes from the system."""
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    if rng is None or isinstance(rng, np.random.SeedSequence | np.random.Generator):
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    raise InputError(
        f"rng must be a whole number from 0 up, a numpy.random.Generator or None, not {rng!r}."
    )


@dataclass(frozen=True)
class Streams:
    """A node in a tree of random streams. What it draws depends on its path alone."""

    seed: int
    path: tuple[int, ...] = ()

    def child(self, *keys: int) -> "Streams":
        return Streams(self.seed, (*self.path, *keys))

    def generator(self, *keys: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(_ROOT_KEY, *self.path, *keys))
        return np.random.Generator(np.random.SFC64(sequence))
