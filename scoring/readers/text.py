"""Bytes as text. The character set is charset-normalizer's guess."""

import math
from functools import lru_cache

from charset_normalizer import from_bytes

UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
WINDOWS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256"]
EAST_ASIAN = ["cp932", "gb18030", "cp949", "big5"]


def find_encoding(content: bytes) -> str | None:
    """None for what is not text. The usual threshold would overrule a byte order mark."""
    guess = from_bytes(content, cp_isolation=UNICODE + WINDOWS + EAST_ASIAN, threshold=1).best()
    return guess.encoding if guess else None


@lru_cache(maxsize=1024)
def decode_field(field: bytes) -> str:
    """EDF asks for ASCII, or in annotations UTF-8, and many programs write Windows-1252."""
    return str(
        from_bytes(field, cp_isolation=["utf_8", "cp1252", "latin_1"], threshold=math.inf)[0]
    )
