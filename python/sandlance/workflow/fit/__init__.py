"""`sandlance fit`."""
