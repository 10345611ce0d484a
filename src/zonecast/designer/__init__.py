"""The local web page for designing scenarios."""

from zonecast.designer.server import listen, serve
from zonecast.designer.shelf import Shelf
from zonecast.designer.workbench import Workbench

__all__ = ["Shelf", "Workbench", "listen", "serve"]
