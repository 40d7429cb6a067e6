"""`sandlance compare`."""
