"""`sandlance project`."""
