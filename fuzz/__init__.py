"""Coverage-guided fuzzing of every parser. docs/faults.md says how to run it."""
