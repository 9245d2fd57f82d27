"""Counting a task's work, so that how much it does need not depend on the clock."""

import math

from planarjit.runtime.jobs import Signal
from planarjit.steiner.networks.network import Network

_STEPS_A_CALL = 2000
"""What a pass costs on the smallest network."""


class Effort:
    """A step is about one visit to a dart. One task owns each of these."""

    def __init__(self, signal: Signal, allowance: float = math.inf) -> None:
        self.signal = signal  # raised at the time limit, and at Ctrl-C
        self.allowance = allowance
        self.steps = 0

    def count_passes(self, network: Network, passes: int) -> None:
        self.steps += passes * pass_steps(network)

    @property
    def is_late(self) -> bool:
        return bool(self.signal[0])

    @property
    def is_spent(self) -> bool:
        return self.is_late or self.steps >= self.allowance


def pass_steps(network: Network) -> int:
    return network.head.size + _STEPS_A_CALL
