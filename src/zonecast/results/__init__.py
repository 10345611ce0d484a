"""What a user holds after a run, and the files that it is saved as."""

from zonecast.results.result import Result, project

__all__ = ["Result", "project"]
