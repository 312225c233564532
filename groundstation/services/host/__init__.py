"""The daemon and its computer: saved state, the log, crashes and systemd."""
