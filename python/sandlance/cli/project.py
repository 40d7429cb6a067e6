"""`sandlance project`."""


def project() -> None:
    """Project a fit under catch policies."""
    raise NotImplementedError
