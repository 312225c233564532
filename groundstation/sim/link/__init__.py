"""The simulated radio channel, and the aircraft's end of polling and streams."""
