"""`glucoedge learn`: train now what the daemon would train when idle."""

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import errors, report
from edge.cli.site import open_station
from edge.errors import FaultError


def learn(data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Train personal models for whoever is due. They are shown only once finger pricks have proven them."""
    from converter.learning.personal import learn_all
    from edge.measuring.blinding import is_blinded
    from edge.measuring.learning_due import ROUNDS_TO_TRAIN, ROUNDS_TO_TRAIN_AGAIN
    from edge.measuring.showing import BLINDED
    from edge.station.operations.rounds import refuse_if_register_only

    states = []
    with open_station(data) as station:
        refuse_if_register_only(station)
        for each in learn_all(station, retry_failed=True):
            if is_blinded(station):  # Whether models pass their checks is evidence.
                states.append(BLINDED)
                record = {"person": each.person, "status": BLINDED, "rounds": each.rounds, "message": ""}
                report(json, record, f"{each.person}: done. The study is blinded, so the outcome is not shown.")
                continue
            states.append(each.state)
            record = {"person": each.person, "status": each.state, "rounds": each.rounds, "message": each.message}
            report(json, record, f"{each.person}: {each.state}. {each.message}")
    if not states:
        errors.print(
            f"Nobody is due. That takes {ROUNDS_TO_TRAIN} days with a round and a fasting finger prick, and then "
            f"{ROUNDS_TO_TRAIN_AGAIN} more each time."
        )
    if "failed" in states:
        raise typer.Exit(FaultError.exit_status)


def register(app: typer.Typer) -> None:
    app.command()(learn)
