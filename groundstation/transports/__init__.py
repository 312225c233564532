"""Serial, UDP, TCP and CAN behind one `Connection`, and the supervisor that reopens them."""
