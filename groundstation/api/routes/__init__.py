"""The routes under /api/v1, by subject."""

from typing import Final

from groundstation.api.routes import (
    checks,
    command_schemas,
    commands,
    diagnosis,
    geo,
    guidance,
    plan_files,
    station,
    traffic,
    transfers,
    vehicles,
)

ROUTES: Final = (
    *vehicles.routes,
    *commands.routes,
    *command_schemas.routes,
    *station.routes,
    *transfers.routes,
    *geo.routes,
    *traffic.routes,
    *checks.routes,
    *guidance.routes,
    *plan_files.routes,
    *diagnosis.routes,
)
