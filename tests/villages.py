"""A site whose people come every day, for the tests of evidence and learning."""

from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from hw_sim.cohort import Cohort

COHORT = Cohort(seed=11, correlation=0.95)
PEOPLE = {f"p{number}": COHORT.person(number) for number in range(1, 11)}


def enrol_all(station, people=PEOPLE):
    for number, person in enumerate(people):
        enrolment.enrol(station, person, "insulin" if number % 2 else "none")


def visit(station, person, simulated_visit, prick_mgdl=None):
    """Measure, then enter the finger prick. Return what was shown."""
    entry = measure(station, person, simulated_visit.round(), prick_follows=True)
    enter_prick(station, entry.round.uuid, prick_mgdl or simulated_visit.references_mgdl[0], "nurse")
    return entry


def live_a_day(station, clock, number, people=PEOPLE):
    clock.run(days=1)
    return [visit(station, person, body.visits(number)[-1]) for person, body in people.items()]
