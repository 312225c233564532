"""The web console: `static/` is the page, and the modules here serve it and its map."""
