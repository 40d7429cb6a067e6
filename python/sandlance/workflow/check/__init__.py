"""`sandlance check`."""
