"""How to sample, and what sampling returns. Importing this loads no PyMC."""

import hashlib
import secrets
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

from poi_bayes.checks import refuse, whole
from poi_bayes.numerics import Array

ENGINES = ("pymc", "exact")
MAX_DRAWS = 2_000_000
# How a row's note begins when the PyMC engine broke down, and what a result says if it always did.
NOT_FITTED = "PyMC could not fit this prior"
NOTHING_FITTED = "PyMC could not fit any prior. Quote the exact engine (--engine exact)."


@dataclass(frozen=True)
class Sampling:
    draws: int
    chains: int
    seed: int

    @classmethod
    def checked(cls, draws: int, chains: int, seed: int | None) -> Self:
        """A seed of None becomes a fresh one, so that the result can still record it."""
        chains = whole(1, 64).integer("chains", chains)
        draws = whole(20, MAX_DRAWS // chains).integer("draws", draws)
        seed = secrets.randbelow(2**31) if seed is None else seed
        if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**63:
            raise refuse("seed", seed, "a whole number from 0 to 2^63 - 1")
        return cls(draws, chains, int(seed))

    def for_(self, label: str) -> Self:
        """A stream that depends on the label alone, not on what else is sampled or where."""
        digest = hashlib.sha256(f"{self.seed}/{label}".encode(errors="replace")).digest()
        return replace(self, seed=int.from_bytes(digest[:7]))


@dataclass
class Sampled:
    row: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # ArviZ's groups, each array shaped (chain, draw).
    groups: dict[str, dict[str, Array]] = field(default_factory=dict)
    observed: dict[str, float] = field(default_factory=dict)
