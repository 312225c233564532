"""Shows the fleet to other programs, as MAVLink and as Cursor-on-Target."""
