"""The simulated autopilot: the commands that it obeys and the reports that it makes."""
