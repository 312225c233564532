"""The daemon and its computer: suspend, saved state, the log, crashes and systemd."""
