"""The physical part of one simulated sensor: finger, probe, chip and the faults that befall them."""

from collections.abc import Mapping
from dataclasses import replace
from random import Random

from hw_sim.chip import SimulatedChip
from hw_sim.faults import Fault, FaultSchedule
from hw_sim.finger import Finger
from hw_sim.probe import Probe
from hw_sim.setup import Setup


class Bench:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.schedule = FaultSchedule(setup.faults)
        self.probe = Probe(setup.finger, self.schedule, setup.seed)
        self.chip = SimulatedChip(self.probe, self.schedule, setup.quirks, setup.seed)
        self.random = Random(setup.seed)
        self.harmed = 0
        """How many edges, reads and packets the faults have dropped or damaged."""

    def sees_edge(self, faults: Mapping[str, Fault]) -> bool:
        """Whether whoever watches ADC_RDY notices one edge while these faults are active."""
        share = self.setup.quirks.missed_edge_share
        if faults:
            if "cut_wire" in faults and faults["cut_wire"].variant == "ready":
                return False
            if "dropped_edges" in faults:
                share = max(share, faults["dropped_edges"].amount)
        seen = not share or self.random.random() >= share
        self.harmed += not seen
        return seen

    def inject(self, fault: Fault, now_ns: int) -> None:
        """Add a fault, whose `at_s` counts from now."""
        self.chip.advance(now_ns)
        self.schedule.add(replace(fault, at_s=now_ns / 1e9 + fault.at_s))
        self.chip.notice_change()

    def mend(self, kind: str, now_ns: int) -> None:
        self.chip.advance(now_ns)
        self.schedule.end(kind, now_ns)
        self.chip.notice_change()

    def swap(self, finger: Finger, now_ns: int) -> None:
        self.chip.advance(now_ns)
        self.probe.finger, self.probe.since_s = finger, now_ns / 1e9
        self.chip.notice_change()
