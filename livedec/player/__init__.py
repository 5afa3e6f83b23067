"""The player's window, drawn with SDL. Private."""

from livedec.player.plain import PlainWindow
from livedec.player.screen import has_display, require_display
from livedec.player.viewer import Viewer

__all__ = ["PlainWindow", "Viewer", "has_display", "require_display"]
