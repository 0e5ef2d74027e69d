"""A clinic's logo: taken in, and put on paper."""

import io
from typing import IO, Any

from django.core.exceptions import ValidationError
from PIL import Image, ImageOps

from webapp.reports.models import Logo

MAX_PIXELS = 25_000_000
STORED_SIZE = (600, 200)
PRINTED_POINTS = (110, 36)


def read_logo(file: IO[bytes]) -> Logo:
    """Not yet saved. It keeps the picture and none of the file's other data."""
    content = io.BytesIO()
    try:
        with Image.open(file, formats=("PNG", "JPEG")) as given:
            if given.width * given.height > MAX_PIXELS:
                raise ValidationError("The picture has over 25 million pixels. Give a smaller one.")
            picture = ImageOps.exif_transpose(given).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError):
        raise ValidationError("That is not a whole PNG or JPEG picture.") from None
    picture.thumbnail(STORED_SIZE)
    picture.info.clear()
    picture.save(content, "PNG", optimize=True)
    return Logo(content=content.getvalue(), width=picture.width, height=picture.height)


def with_logo(letterhead: dict[str, str]) -> dict[str, Any]:
    """A frozen letterhead, for the typesetter."""
    if not letterhead.get("logo"):
        return letterhead | {"logo": None}
    logo, (width, height) = Logo.objects.get(pk=letterhead["logo"]), PRINTED_POINTS
    points = min(width, height * logo.width / logo.height)
    return letterhead | {"logo": {"content": list(bytes(logo.content)), "points": points}}
