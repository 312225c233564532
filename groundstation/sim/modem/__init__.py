"""A simulated radio modem."""
