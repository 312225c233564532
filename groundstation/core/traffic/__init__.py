"""Other air traffic: the targets, the receiver that hears them, and the alarm when one comes close."""
