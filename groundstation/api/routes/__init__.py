"""The routes under /api/v1, by subject."""

from typing import Final

from groundstation.api.routes import checks, commands, geo, guidance, plan_files, station, transfers, vehicles

ROUTES: Final = (
    *vehicles.routes,
    *commands.routes,
    *station.routes,
    *transfers.routes,
    *geo.routes,
    *checks.routes,
    *guidance.routes,
    *plan_files.routes,
)
