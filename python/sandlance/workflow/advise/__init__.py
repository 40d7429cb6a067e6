"""`sandlance advise`."""
