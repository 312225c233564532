"""Every decision the station makes. No I/O and no clock: time is an argument."""
