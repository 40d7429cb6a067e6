"""The commands, which are the same for every model."""
