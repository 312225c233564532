"""`decode`, and the kinds of capture that it reads."""
