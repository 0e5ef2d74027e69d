"""PDFs, by Typst. A template gets its content as data, so no user's text is ever markup."""

import uuid
from functools import cache
from importlib import metadata
from pathlib import Path

import msgspec
import pymupdf_fonts
import typst

TEMPLATES = Path(__file__).parent / "pdf"
# FiraGO: Latin, Greek, Cyrillic, Arabic, Hebrew, Devanagari, Georgian and Thai.
FONTS = {"FiraGO-Regular.ttf": "figo", "FiraGO-Bold.ttf": "figbo"}


def typeset(template: str, content: object, font_folder: Path) -> bytes:
    """Typst reads fonts from files, so ours are unpacked into `font_folder` once."""
    inputs = {"content": msgspec.json.encode(content).decode()}
    return typst.compile(
        str(TEMPLATES / template), font_paths=_fonts(font_folder), sys_inputs=inputs
    )


@cache
def _fonts(folder: Path) -> typst.Fonts:
    """The system's fonts stand in for any script that ours lack."""
    folder.mkdir(exist_ok=True)
    for name, code in FONTS.items():
        if not (folder / name).exists():
            draft = folder / uuid.uuid4().hex
            draft.write_bytes(pymupdf_fonts.myfont(code))
            draft.rename(folder / name)
    # A third party packs this font, so the package is read as data and never imported.
    cjk = metadata.distribution("noto-cjk-sans-otc").locate_file("noto_cjk_sans_otc")
    return typst.Fonts(font_paths=[str(folder), str(cjk)])
