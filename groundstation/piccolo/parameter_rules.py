"""The values that ICD Tables 77 to 84 forbid the fixed-wing generation 2 controller."""

import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Final, NamedTuple

from groundstation.piccolo.parameters import NAMED, PARAMETERS, compare, controller_of
from groundstation.wire.values import MessageError

GRAVITY_MPS2: Final = 9.80665
AIR_DENSITY_KGM3: Final = 1.225
# What the controller takes an empty aircraft to sustain at its lowest airspeed.
LOAD_FACTOR_AT_IAS_MIN: Final = 1.1

_RELATIONS: Final = {
    "above": operator.gt,
    "below": operator.lt,
    "at least": operator.ge,
    "at most": operator.le,
    "other than": operator.ne,
}


class Rule(NamedTuple):
    """`holds` takes the values of `names`. A change to one of the first `guarded` of them is checked."""

    names: tuple[str, ...]
    holds: Callable[..., bool]
    demand: str
    guarded: int | None = None


def _bound(name: str, relation: str, bound: float) -> Rule:
    return Rule((name,), lambda value: _RELATIONS[relation](value, bound), f"must be {relation} {bound:g}")


def _pair(name: str, relation: str, other: str) -> Rule:
    return Rule((name, other), _RELATIONS[relation], f"must be {relation} {other}")


def _needed_by_limiter(gain: str, limit: str) -> Rule:
    demand = f"must be other than 0 while {limit} switches the rpm limiter on"
    return Rule((gain, limit), lambda gain, rpm: gain != 0 or rpm == 0, demand)


def _flies_above_ias_min(lift_coefficient: float, ias_mps: float, mass_kg: float, area_m2: float) -> bool:
    lift_n = lift_coefficient * AIR_DENSITY_KGM3 / 2 * ias_mps * ias_mps * area_m2
    return lift_n < LOAD_FACTOR_AT_IAS_MIN * mass_kg * GRAVITY_MPS2


RULES: Final = (
    *(
        _bound(name, "other than", 0)
        for name in (
            "lateral_gains.roll_error_to_roll_rate",
            "lateral_gains.roll_rate_integral_to_aileron",
            "longitudinal_gains.energy_rate_integral_to_throttle",
            "longitudinal_gains.z_acceleration_integral_to_elevator",
            "longitudinal_gains.tas_error_to_tas_rate",
            "longitudinal_gains.tas_rate_error_to_z_acceleration",
            "longitudinal_gains.altitude_rate_error_to_z_acceleration",
        )
    ),
    *(
        _needed_by_limiter(f"longitudinal_gains.{gain}", f"limits.{limit}")
        for gain in ("rpm_error_to_rpm_rate", "rpm_rate_integral_to_throttle")
        for limit in ("engine_min_rpm", "engine_max_rpm")
    ),
    _bound("limits.load_factor_min_g", "below", 1),
    _bound("limits.load_factor_max_g", "above", 1),
    _bound("limits.aileron_max_deg", "above", 0),
    _bound("limits.throttle_rate_per_s", "above", 0),
    _pair("limits.elevator_min_deg", "below", "limits.elevator_max_deg"),
    _pair("limits.throttle_min", "below", "limits.throttle_max"),
    # The tables do not spell these three out, but no command can keep to a minimum above its maximum.
    _pair("limits.ias_min_mps", "at most", "limits.ias_max_mps"),
    _pair("limits.flap_min_deg", "at most", "limits.flap_max_deg"),
    Rule(
        ("limits.engine_min_rpm", "limits.engine_max_rpm"),
        lambda lowest, highest: highest == 0 or lowest <= highest,
        "must be at most limits.engine_max_rpm, unless that is 0",
    ),
    _pair("vehicle.gross_mass_kg", "at least", "vehicle.empty_mass_kg"),
    _bound("vehicle.elevator_power_per_rad", "below", 0),
    _bound("vehicle.elevator_effectiveness_per_rad", "below", 0),
    _bound("vehicle.aileron_effectiveness_per_rad", "above", 0),
    # Raising the lowest airspeed is the cautious thing to do, so only the coefficient itself is guarded.
    *(
        Rule(
            (name, "limits.ias_min_mps", "vehicle.empty_mass_kg", "vehicle.wing_area_m2"),
            _flies_above_ias_min,
            "must be below the lift coefficient at the lowest airspeed",
            guarded=1,
        )
        for name in ("vehicle.cl_climb", "vehicle.cl_cruise")
    ),
    _bound("landing.deceleration_mps2", "above", 0),
    _bound("launch.climbout_time_s", "at least", 7),
)


# Those whose rules depend on another's value.
PAIRED: Final = frozenset(name for rule in RULES if len(rule.names) > 1 for name in rule.names)


def partners(given: Mapping[str, Any]) -> set[str]:
    """The other parameters that these must agree with."""
    rules = [rule for rule in RULES if not given.keys().isdisjoint(rule.names[: rule.guarded])]
    return {name for rule in rules for name in rule.names} - given.keys()


def violations(given: Mapping[str, Any], aboard: Mapping[str, Any]) -> Iterator[str]:
    """What would be wrong after setting `given`. A rule that needs a value which neither has is skipped.

    A value that is aboard already passes, so that a whole backup can be restored to the aircraft it is from.
    """
    changed = {each.name for each in compare(given, {name: aboard.get(name) for name in given})}
    for name in sorted(changed):
        try:
            PARAMETERS[name].field.to_raw(given[name])
        except MessageError as error:
            yield str(error)
    after = {**aboard, **given}
    for rule in RULES:
        values = [after.get(name) for name in rule.names]
        if changed.isdisjoint(rule.names[: rule.guarded]) or None in values:
            continue
        if not rule.holds(*(PARAMETERS[name].as_stored(after[name]) for name in rule.names)):
            found = ", ".join(
                f"{name} {'would be' if name in given else 'is'} {after[name]:g}" for name in rule.names
            )
            yield f"{rule.names[0]}: {rule.demand} ({found})"


def refuse_forbidden(given: Mapping[str, Any], aboard: Mapping[str, Any]) -> None:
    """Raises MessageError. Nothing is known of what another controller forbids."""
    if controller_of(given) == NAMED and (found := list(violations(given, aboard))):
        raise MessageError("; ".join(found))
