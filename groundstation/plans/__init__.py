"""Flight plans: what one holds, and the files that it comes from and goes to."""
