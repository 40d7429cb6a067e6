"""`sandlance trials`."""
