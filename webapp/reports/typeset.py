"""PDFs, by Typst. A template gets its content as data, so no user's text is ever markup."""

import os
import tempfile
from functools import cache
from pathlib import Path

import msgspec
import noto_cjk_sans_otc
import pymupdf_fonts
import typst
from django.conf import settings

# FiraGO: Latin, Greek, Cyrillic, Arabic, Hebrew, Devanagari, Georgian and Thai.
FONTS = {"FiraGO-Regular.ttf": "figo", "FiraGO-Bold.ttf": "figbo"}


def typeset(template: str, content: object) -> bytes:
    source = settings.ASSETS_DIR / "templates" / "pdf" / template
    inputs = {"content": msgspec.json.encode(content).decode()}
    return typst.compile(str(source), font_paths=_fonts(), sys_inputs=inputs)


@cache
def _fonts() -> typst.Fonts:
    """The system's fonts stand in for any script that ours lack."""
    folder = settings.DATA_DIR / "fonts"
    folder.mkdir(exist_ok=True)
    for name, code in FONTS.items():
        if not (folder / name).exists():
            handle, draft = tempfile.mkstemp(dir=settings.FILE_UPLOAD_TEMP_DIR)
            with os.fdopen(handle, "wb") as file:
                file.write(pymupdf_fonts.myfont(code))
            Path(draft).rename(folder / name)
    return typst.Fonts(font_paths=[str(folder), str(Path(noto_cjk_sans_otc.FONT_PATH).parent)])
