"""For `plan check`: the surroundings that a configuration gives, and the report."""

from groundstation.cli.remote.connection import BAD_INPUT, Failure, note, note_findings
from groundstation.config.root import Config
from groundstation.documents import DocumentError
from groundstation.geo.boundary import Boundary
from groundstation.plans.checks.findings import name_waypoints
from groundstation.plans.checks.situation import Surroundings
from groundstation.schema import PlanCheck
from groundstation.services.geo.files import load_boundary, open_terrain


def surroundings_in(config: Config | None) -> Surroundings:
    if config is None:
        return Surroundings()
    try:
        boundary = load_boundary(config.boundary) if config.boundary else Boundary()
    except DocumentError as error:
        raise Failure(str(error), BAD_INPUT) from None
    return Surroundings(
        config.checks, boundary, open_terrain(config.terrain).height_m if config.terrain else None
    )


def report(result: PlanCheck) -> None:
    """On standard error, as standard output holds the plan."""
    length_km, duration = result["length_m"] / 1000, _in_words(result["duration_s"])
    note(f"Once round: {length_km:.1f} km, {duration} at {result['speed_mps']:.0f} m/s")
    if result["least_clearance_m"] is None:
        note("Least clearance: not known, for lack of terrain")
    else:
        note(f"Least clearance: {result['least_clearance_m']:.0f} m above the {result['ground_source']}")
    if result["replaced"]:
        note(f"It would replace {name_waypoints(each['index'] for each in result['replaced'])}")
    note_findings(result["findings"])
    if result["needs_confirmation"]:
        note("To upload it as it is would need --confirm")


def _in_words(duration_s: float) -> str:
    hours, minutes = divmod(round(duration_s / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes > 1 else f"{duration_s:.0f} s"
