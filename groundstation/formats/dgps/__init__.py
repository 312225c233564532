"""What base receivers and casters speak: RTCM, NMEA, NTRIP and UBX."""
