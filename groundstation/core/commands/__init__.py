"""Commands as the operator sees them: their states, and why one is refused."""
