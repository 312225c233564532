"""The commands that take a configuration file: `run` and `check`."""
