"""From a method's result to the one that a station gives: with the station's own screens, range and marks."""

from dataclasses import replace

from edge.capture.progress import ADVICE
from edge.grades import ALERTING
from edge.methods import advice, own_pulse
from edge.methods.result import Result
from edge.store.results import Basis

BLIND_CHECK = "check"
"""The reason of a round that was drawn for a check."""
BLINDED = "blinded"
"""The reason of every clear round, while the station is in a blinded study."""
_OF_THE_RECORDING = ("quality", "duration")


def decided(result: Result, basis: Basis) -> Result:
    """Apply what the station added to `basis`. A screen there takes the place of the method's of the same name."""
    added = {screen.name for screen in basis.screens}
    screens = (*(screen for screen in result.screens if screen.name not in added), *basis.screens)
    unvalidated = result.unvalidated if basis.unvalidated is None else basis.unvalidated
    result = replace(result, screens=screens, unvalidated=unvalidated)
    failed = [screen for screen in basis.screens if not screen.passed]
    if failed and (result.status == "estimated" or failed[0].name == own_pulse.NAME):
        # The station's `skill` screen records the proof, and fails only by the rule `no_pulse_screen`.
        why = "no_pulse_screen" if failed[0].name == "skill" else None
        words = advice.for_rule(why) if why else advice.for_withheld(failed, ())
        result = replace(result, status="withheld", glucose_mgdl=None, range_mgdl=None)
        return replace(result, reason=failed[0].name, rule=why, advice=words)
    if (glucose_mgdl := result.glucose_mgdl) is None:
        return result
    if basis.grade in ALERTING:
        result = replace(result, advice=advice.CONFIRM)
    if factor := basis.range_factor:
        result = replace(result, range_mgdl=(glucose_mgdl / factor, glucose_mgdl * factor))
    return replace(result, check_asked=True, advice=result.advice or advice.CHECK) if basis.check_asked else result


def without_numbers(result: Result) -> Result:
    """A result of a candidate that is not proven, as operators may see it."""
    if result.status == "estimated":
        result = replace(result, status="withheld", reason="skill", advice=advice.BY_SCREEN["skill"])
    return replace(
        result,
        glucose_mgdl=None,
        range_mgdl=None,
        replicates=tuple(replace(each, estimates_mgdl=()) for each in result.replicates),
        screens=tuple(replace(each, value=None, limit=None) for each in result.screens),
    )


def blinded(result: Result) -> Result:
    """A result as it is shown until its round has a finger prick. An unusual estimate still asks for one at once."""
    if result.glucose_mgdl is not None:
        words = advice.CONFIRM if result.advice == advice.CONFIRM else advice.BY_OBSTACLE[BLIND_CHECK]
        result = replace(result, status="withheld", reason=BLIND_CHECK, advice=words)
    return without_numbers(result)


def in_blinded_study(result: Result, simulated: bool, check_asked: bool) -> Result:
    """All that a blinded site may know of a round: whether its recording was clear. Nothing depends on any model."""
    screens = tuple(each for each in result.screens if each.name in _OF_THE_RECORDING and not each.passed)
    replicates = tuple(replace(each, estimates_mgdl=()) for each in result.replicates)
    reason = screens[0].name if screens else BLINDED
    told = Result(result.person, None, "withheld", simulated, None, None, reason, advice.for_rule(BLINDED))
    told = replace(told, replicates=replicates, screens=screens, check_asked=check_asked)
    return replace(told, advice=advice.from_codes(told, False, ADVICE))
