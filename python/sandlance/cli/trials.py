"""`sandlance trials`."""


def trials() -> None:
    """Fit the base case and each trial."""
    raise NotImplementedError
