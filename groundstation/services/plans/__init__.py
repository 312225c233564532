"""Reading plan files in the daemon, without holding up the radio."""
