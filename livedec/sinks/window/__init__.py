"""The player's window, drawn with SDL. Private."""

from livedec.sinks.window.plain import PlainWindow
from livedec.sinks.window.screen import has_display, require_display
from livedec.sinks.window.viewer import Viewer

__all__ = ["PlainWindow", "Viewer", "has_display", "require_display"]
