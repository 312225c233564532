"""What a pilot's receiver or joystick sends: CRSF, S.BUS and Linux joystick events."""
