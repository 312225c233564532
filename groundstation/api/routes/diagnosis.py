"""Tests the station's guesses against one aircraft."""

from typing import Annotated, Final

from msgspec import Meta

from groundstation import schema
from groundstation.api.parsing import Input
from groundstation.api.routing import V1, Call, Routes
from groundstation.core.diagnosis.diagnosis import DEFAULT_DURATION_S

routes: Final = Routes()


class DiagnosisOptions(Input):
    """`field_elevation_m` is above sea level. `duration_s` is the least time for which to listen."""

    field_elevation_m: Annotated[float, Meta(ge=-500, le=9000)] | None = None
    duration_s: Annotated[float, Meta(ge=1, le=120)] = DEFAULT_DURATION_S


@routes.add("POST", V1 + "/vehicles/{vehicle}/diagnosis", returns=schema.Diagnosis)
async def diagnose(call: Call, body: DiagnosisOptions) -> object:
    """Listen, and ask for a few settings, to judge each guess. It changes nothing, and answers when done."""
    return await call.context.hub.diagnosis.diagnose(call.address(), body.duration_s, body.field_elevation_m)
