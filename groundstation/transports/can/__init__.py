"""CAN buses, as single CAN frames or as a link that carries stream packets."""
