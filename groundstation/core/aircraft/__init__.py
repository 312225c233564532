"""Each Piccolo over all its links: what goes up, what comes down, and the polling list."""
