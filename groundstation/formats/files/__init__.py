"""XML, zip archives and KML, read within stated limits. Plans and boundaries both come in them."""
