"""The `groundstation` command, one module per subcommand."""
