"""The one check of a change, by what the aircraft would then fly. `check.check` runs the other modules."""
