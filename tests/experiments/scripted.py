"""A user's algorithm that misbehaves on request. Tests copy it into their working folder."""

import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import eeld


@dataclass(frozen=True)
class Scripted(eeld.Algorithm):
    """Random search. On the seed `at` it does its `act`; "wait" lasts as long as the file `gate` exists."""

    name = "scripted"
    default_budget = 50
    act: str = "nothing"
    at: int = 2
    gate: str = "gate"

    def run(self, search):
        if search.rng.bit_generator.seed_seq.entropy == self.at:
            self.misbehave()
        while search.remaining:
            search.evaluate(search.random(10))

    def misbehave(self):
        gate = Path(self.gate)
        if self.act == "raise" and gate.exists():
            raise ValueError("the gate is shut")
        if self.act == "exit":
            sys.exit(3)
        if self.act == "decline":
            raise eeld.DeclinedError("not this seed")
        if self.act == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "wait" and gate.exists():
            draft = gate.with_name(f"draft-{os.getpid()}")
            draft.write_text(f"{os.getpid()} {os.environ.get('TEST_NODE', '')}")
            draft.replace(gate.with_name(f"waiting-{os.getpid()}"))
            while gate.exists():
                time.sleep(0.05)
