"""GPS and air data by the SEA command table."""
