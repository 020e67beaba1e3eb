"""A user's logo, as a picture that can do nothing but be seen."""

import io
import os
import re
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageOps

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option

_FORMATS = ("PNG", "JPEG", "WEBP", "GIF")
_MOST_BYTES = 20_000_000
_MOST_PIXELS = 50_000_000
_MOST_SVG_BYTES = 2_000_000
_SVG_HEAD_BYTES = 20_000  # within which an SVG names itself
_KEPT_SIZE = 900, 300  # pixels
_SVG = re.compile(rb"<svg\s[^>]*http://www\.w3\.org/2000/svg")


class Logo(NamedTuple):
    """`content` is for an <img>, in which a browser runs no script. An SVG has no `pixels`."""

    content: bytes
    media_type: str
    pixels: Image.Image | None


def read_logo(path: str | os.PathLike[str]) -> Logo:
    """A raster is scaled down and encoded anew, which drops whatever else its file held."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise GridsolarError(f"{option('logo')} names no file: {path}.")
    too_large = GridsolarError(
        f"{path.name} is too large for {option('logo')}, which takes 20 MB and 50 million "
        "pixels, or an SVG of 2 MB. Save a smaller copy."
    )
    if path.stat().st_size > _MOST_BYTES:
        raise too_large
    content = path.read_bytes()
    if path.suffix.lower() == ".svg" and _SVG.search(content[:_SVG_HEAD_BYTES]):
        if len(content) > _MOST_SVG_BYTES:
            raise too_large
        return Logo(content, "image/svg+xml", None)
    try:
        image = Image.open(io.BytesIO(content), formats=_FORMATS)
        if image.width * image.height > _MOST_PIXELS:
            raise too_large
        pixels = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError):
        raise GridsolarError(
            f"{option('logo')} takes a PNG, JPEG, WebP, GIF or SVG picture, and {path.name} is "
            "none, or is damaged."
        ) from None
    pixels.thumbnail(_KEPT_SIZE)
    pixels.info.clear()
    buffer = io.BytesIO()
    pixels.save(buffer, "png")
    return Logo(buffer.getvalue(), "image/png", pixels)
