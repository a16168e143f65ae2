"""The `unpop` command."""
