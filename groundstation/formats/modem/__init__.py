"""The command sets of radio modems."""
