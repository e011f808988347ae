"""Lives as a policy sees them: one risk an inspection. They do not depend on the thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers

# No risk is quite zero, so that a threshold of 0 takes every part.
LEAST_RISK = 1e-300


@dataclass(frozen=True)
class Lives:
    """Life i holds `risks[starts[i]:starts[i + 1]]`, for its inspections 1, 2, ...

    The last of these is infinite: it stands for the inspection that finds the part failed.
    """

    risks: Array
    starts: Integers

    @classmethod
    def of(cls, lengths: Integers, risks: Array) -> "Lives":
        """`risks` has an entry for each inspection, the failed ones too, and is taken over."""
        starts = np.concatenate([[0], np.cumsum(lengths)])
        np.clip(risks, LEAST_RISK, 1.0, out=risks)
        risks[starts[1:] - 1] = np.inf
        return cls(risks, starts)

    @classmethod
    def of_sequences(cls, sequences: Sequence[Array]) -> "Lives":
        """From each life's risks while it worked."""
        whole = [np.append(risks, 1.0) for risks in sequences]
        return cls.of(np.array([risks.size for risks in whole]), np.concatenate(whole))

    def __len__(self) -> int:
        return self.starts.size - 1

    @property
    def lengths(self) -> Integers:
        """The inspection at which each life is found failed."""
        return np.diff(self.starts)

    def foreseen(self) -> "Lives":
        """The same lives with 1 / (inspections left) for their risk."""
        lengths = self.lengths
        left = np.repeat(self.starts[1:], lengths) - 1 - np.arange(self.risks.size)
        return Lives.of(lengths, 1 / np.maximum(left, 1))

    def aged(self) -> "Lives":
        """The same lives with 1 - 1 / (k + 1) for their risk at inspection k, so that a threshold is an age."""
        return Lives.of(self.lengths, 1 - 1 / (inspection_numbers(self.lengths) + 1))


def inspection_numbers(lengths: Integers) -> Integers:
    """1, 2, ... up to each of the lengths in turn."""
    ends = np.cumsum(lengths)
    return np.arange(1, ends[-1] + 1) - np.repeat(ends - lengths, lengths)
