"""One self-contained HTML page: data as JSON, and a script that draws it.

The scripts put every string into the page as a text node, so users' text cannot become markup.
"""

import json
from base64 import b64encode
from html import escape
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

MAX_PICTURE_WIDTH = 1280
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def render_page(title: str, script: str, data: dict[str, Any]) -> str:
    """`script` names a file in `pages/`, which finds `data` in the constant of that name."""
    assets = files("livedec.sinks.report") / "pages"
    code = "\n".join(
        (assets / name).read_text("utf-8") for name in ("elements.js", "chart.js", script)
    )
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{(assets / "style.css").read_text("utf-8")}</style>
</head>
<body>
<main><h1>{escape(title)}</h1><noscript>This page needs JavaScript.</noscript></main>
<script type="application/json" id="data">{embedded}</script>
<script>{code}</script>
</body>
</html>
"""


def shrink(image: np.ndarray) -> np.ndarray:
    scale = MAX_PICTURE_WIDTH / image.shape[1]
    if scale >= 1:
        return image
    return cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def data_url(image: np.ndarray) -> str:
    """Grey or BGR as JPEG; BGRA as PNG."""
    if image.shape[2:] == (4,):
        kind, encoded = "png", cv2.imencode(".png", image)[1]
    else:
        kind, encoded = "jpeg", cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 90])[1]
    return f"data:image/{kind};base64,{b64encode(encoded.tobytes()).decode()}"
