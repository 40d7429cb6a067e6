"""`sandlance report`."""


def report() -> None:
    """Render the report of a run."""
    raise NotImplementedError
