"""ArduPilot's passthrough telemetry, by FrSky S.Port or CRSF."""
