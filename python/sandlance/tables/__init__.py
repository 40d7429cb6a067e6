"""Reading and checking users' tables, and writing ours."""
