"""The web console: `static/` is the page, and `server` serves it. It uses only the public API."""
