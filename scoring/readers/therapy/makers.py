"""Other makers' cards, known by the names that their machines give to folders and files."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from scoring.model.errors import InputError

LAYOUTS = {
    "Philips Respironics": r"(^|/)(p-series/|prop\.(txt|bin)$|properties\.txt$)",
    "Fisher & Paykel": r"(^|/)fphcare/|\.fph$",
    "Löwenstein (Weinmann)": r"(^|/)(config\.ps?cfg|therapy\.pdat|wm_data\.tdf)$|\.wmedf$",
    "DeVilbiss": r"(^|/)(sl/set1|dv6/set\.bin)$",
    "Resvent": r"(^|/)therapy/(record|config)/",
    # A G3 has no .USR file.
    "BMC (React Health)": r"\.usr$|\A(?=[\s\S]*\.000$)(?=[\s\S]*\.idx$)",
    "Yuwell": r"\.bys$",
    "Apex": r"(^|/)apdata/",
}


class OtherMaker(InputError):
    def __init__(self, maker: str) -> None:
        super().__init__(
            f"This card is from a {maker} machine. Eupnea reads ResMed's cards alone: use the "
            "maker's software."
        )
        self.maker = maker


def other_maker(names: Iterable[PurePosixPath]) -> str | None:
    listing = "\n".join(str(name).lower() for name in names)
    found = (maker for maker, layout in LAYOUTS.items() if re.search(layout, listing, re.MULTILINE))
    return next(found, None)
