"""The pilot's sticks, from a receiver's channels to the first packet of each frame."""
