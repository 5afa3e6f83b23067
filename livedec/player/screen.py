"""The SDL window: textures, drawing and events. Use it from the main thread only."""

import ctypes
import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from livedec.errors import LivedecError
from livedec.media.frame import UNSPECIFIED, Frame
from livedec.sinks.convert import convert

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it announces where its binaries come from
    import sdl2

_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
_INVISIBLE_DRIVERS = (b"offscreen", b"dummy", b"evdev")
_BT709, _BT601 = 1, 6
_FIRST_SIZE = 640, 360
_QUIT_KEYS = ("Q", "Escape")
_SCREEN_SHARE = 0.9  # the most that a new window takes up


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


def has_display() -> bool:
    # SDL's search for one would make Wayland's library print an error.
    if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAY_VARIABLES)):
        return False
    sdl2.SDL_SetHint(sdl2.SDL_HINT_NO_SIGNAL_HANDLERS, b"1")
    if not sdl2.SDL_WasInit(sdl2.SDL_INIT_VIDEO) and sdl2.SDL_Init(sdl2.SDL_INIT_VIDEO):
        return False
    # With no display SDL falls back on a driver that shows nothing.
    invisible = sdl2.SDL_GetCurrentVideoDriver() in _INVISIBLE_DRIVERS
    return not invisible or bool(os.environ.get("SDL_VIDEODRIVER"))


def require_display() -> None:
    if not has_display():
        raise LivedecError("there is no display to open a window on; use --no-window")


class Texture:
    def __init__(self, renderer: Any, smooth: bool) -> None:
        self.handle: Any = None
        self.size = 0, 0
        self._renderer, self._smooth = renderer, smooth
        self._layout: tuple[int, ...] = ()

    def load_pixels(self, pixels: np.ndarray) -> None:
        """uint8 (height, width, 3) as RGB, or (height, width, 4) as RGBA."""
        height, width, channels = pixels.shape
        kind = sdl2.SDL_PIXELFORMAT_RGB24 if channels == 3 else sdl2.SDL_PIXELFORMAT_RGBA32
        self._prepare(kind, width, height)
        sdl2.SDL_UpdateTexture(self.handle, None, pixels.ctypes.data, pixels.strides[0])

    def load_frame(self, frame: Frame) -> None:
        format = frame.format
        if format.colorspace == UNSPECIFIED:
            format = replace(format, colorspace=_BT709 if format.height > 576 else _BT601)
        mode = {
            (False, _BT709): sdl2.surface.SDL_YUV_CONVERSION_BT709,
            (False, _BT601): sdl2.surface.SDL_YUV_CONVERSION_BT601,
            (True, _BT601): sdl2.surface.SDL_YUV_CONVERSION_JPEG,
        }.get((format.full_range, _BT601 if format.colorspace == 5 else format.colorspace))
        if mode is None or format.pixel_format not in ("yuv420p", "yuvj420p"):
            picture = convert(
                replace(frame, format=format), replace(format, full_range=True), "rgb24"
            )
            self.load_pixels(picture.to_ndarray())
            return
        sdl2.surface.SDL_SetYUVConversionMode(mode)
        self._prepare(sdl2.SDL_PIXELFORMAT_IYUV, frame.width, frame.height, mode)
        pointer = ctypes.POINTER(ctypes.c_uint8)
        planes = [x for p in frame.planes for x in (p.ctypes.data_as(pointer), p.strides[0])]
        sdl2.SDL_UpdateYUVTexture(self.handle, None, *planes)

    def _prepare(self, kind: int, width: int, height: int, mode: int = 0) -> None:
        if self._layout == (kind, width, height, mode):
            return
        if self.handle:
            sdl2.SDL_DestroyTexture(self.handle)
        sdl2.SDL_SetHint(sdl2.SDL_HINT_RENDER_SCALE_QUALITY, b"1" if self._smooth else b"0")
        access = sdl2.SDL_TEXTUREACCESS_STREAMING
        self.handle = _checked(sdl2.SDL_CreateTexture(self._renderer, kind, access, width, height))
        if kind == sdl2.SDL_PIXELFORMAT_RGBA32:
            sdl2.SDL_SetTextureBlendMode(self.handle, sdl2.SDL_BLENDMODE_BLEND)
        self._layout, self.size = (kind, width, height, mode), (width, height)


class Screen:
    def __init__(self, title: str) -> None:
        require_display()
        centre, flags = sdl2.SDL_WINDOWPOS_CENTERED, sdl2.SDL_WINDOW_RESIZABLE
        name = title.encode(errors="replace")
        self._window = _checked(sdl2.SDL_CreateWindow(name, centre, centre, *_FIRST_SIZE, flags))
        self._renderer = _checked(sdl2.SDL_CreateRenderer(self._window, -1, 0))
        sdl2.SDL_StopTextInput()
        self._full_screen = False

    @property
    def size(self) -> tuple[int, int]:
        width, height = ctypes.c_int(), ctypes.c_int()
        sdl2.SDL_GetRendererOutputSize(self._renderer, width, height)
        return width.value, height.value

    def close(self) -> None:
        sdl2.SDL_DestroyRenderer(self._renderer)
        sdl2.SDL_DestroyWindow(self._window)
        sdl2.SDL_Quit()

    def set_title(self, title: str) -> None:
        sdl2.SDL_SetWindowTitle(self._window, title.encode(errors="replace"))

    def fit(self, width: float, height: float) -> None:
        """Take this size, or as much of it as the display has room for."""
        room = sdl2.SDL_Rect(0, 0, 1920, 1080)
        sdl2.SDL_GetDisplayUsableBounds(sdl2.SDL_GetWindowDisplayIndex(self._window), room)
        scale = min(1, _SCREEN_SHARE * room.w / width, _SCREEN_SHARE * room.h / height)
        size = max(1, round(width * scale)), max(1, round(height * scale))
        sdl2.SDL_SetWindowSize(self._window, *size)
        centre = sdl2.SDL_WINDOWPOS_CENTERED_DISPLAY(sdl2.SDL_GetWindowDisplayIndex(self._window))
        sdl2.SDL_SetWindowPosition(self._window, centre, centre)

    def toggle_full_screen(self) -> None:
        self._full_screen = not self._full_screen
        flags = sdl2.SDL_WINDOW_FULLSCREEN_DESKTOP if self._full_screen else 0
        sdl2.SDL_SetWindowFullscreen(self._window, flags)

    def events(self) -> Iterator[str]:
        """The word "quit" or "redraw", or a key's name: lower case, or upper case with Shift."""
        event = sdl2.SDL_Event()
        while sdl2.SDL_PollEvent(event):
            if event.type == sdl2.SDL_QUIT:
                yield "quit"
            elif event.type == sdl2.SDL_WINDOWEVENT:
                yield "redraw"
            elif event.type == sdl2.SDL_KEYDOWN and not event.key.repeat:
                name = sdl2.SDL_GetKeyName(event.key.keysym.sym).decode()
                name = "quit" if name in _QUIT_KEYS else name
                yield name.upper() if event.key.keysym.mod & sdl2.KMOD_SHIFT else name.lower()

    def texture(self, smooth: bool = False) -> Texture:
        return Texture(self._renderer, smooth)

    def clear(self) -> None:
        sdl2.SDL_RenderSetClipRect(self._renderer, None)
        sdl2.SDL_SetRenderDrawColor(self._renderer, 0, 0, 0, 255)
        sdl2.SDL_RenderClear(self._renderer)

    def draw(self, texture: Texture, box: Box, within: Box | None = None) -> None:
        sdl2.SDL_RenderSetClipRect(self._renderer, sdl2.SDL_Rect(*within) if within else None)
        sdl2.SDL_RenderCopy(self._renderer, texture.handle, None, sdl2.SDL_Rect(*box))

    def present(self) -> None:
        sdl2.SDL_RenderPresent(self._renderer)


def _checked(handle: Any) -> Any:
    if not handle:
        reason = sdl2.SDL_GetError().decode(errors="replace")
        raise LivedecError(f"cannot draw in a window ({reason}); use --no-window")
    return handle
