"""Reports. A source calls `open_report`, which is public; the rest of this package is private."""

from sandlance.reports.interface import open_report

__all__ = ["open_report"]
