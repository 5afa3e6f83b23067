"""The `livedec` command, one file per subcommand. Private."""
