"""What the check of a change needs from the station. The check itself is in `plans.checks`."""
