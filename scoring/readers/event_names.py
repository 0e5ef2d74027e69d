"""The names that scoring programs give to events. A name with any other word in it is not known."""

import re
from functools import lru_cache

from scoring.model.events import Origin
from scoring.model.imported import EventType
from scoring.readers.labels import fold

_TYPES = {
    EventType.APNEA: r"apn(o?ea|oe|ee|eia|eu|e|ea)s?",
    EventType.HYPOPNEA: r"(hypo|hipo|ipo)a?pn(o?ea|oe|ee|eia|eu|e)s?|hyp|hypop",
    EventType.DESATURATION: (
        r"dess?at(uration|uracion|uracao|urazione|uratie|urering)?s?|ents(a|ae)ttigung(en)?"
    ),
}
_ORIGINS = {
    Origin.OBSTRUCTIVE: r"obs|obst|obstr|ob?stru[ckt]?ti[vf][aeo]?|obstructi(ef|eve)|o",
    Origin.CENTRAL: r"[cz]ent|[cz]entra+le?|cen|c",
    Origin.MIXED: r"mix|mixed|mixte|mi[sx]t[ao]|gemischte?|gemengde?|blandad|m",
}
# Noxturnal writes "A. Obstructive" and "H. Central".
_LETTERS = {"a": EventType.APNEA, "h": EventType.HYPOPNEA}
_FILLERS = re.compile(r"unclassified|unspecified|event|resp|respiratory|sleep")
_OF_SPO2 = re.compile(r"s[ap]?o|o|oxygen|relative?|rel|min|drop|de|en|oxygene")
_OTHER_SPELLINGS = {"chute de la saturation": "desat", "oxygensaturation drop": "desat"}
_AROUSAL = re.compile(r"\b(micro ?)?arousals?\b|\bmicro ?(r?eveil|despertar|risvegli)|weckreaktion")
# A RERA's mark spans the breathing before the arousal, and the others are not seen in the EEG.
_NO_AROUSAL = re.compile(
    r"\b(rera|effort related|autonom\w*|ptt|pleth|pulse?|no|not|non(?! specifi)|without|kein\w*)\b"
)
MAX_AROUSAL_WORDS = 6
_WITH = re.compile(r" (?:with|w|without|avec|mit|con) ")
# The NSRR's "Unsure" is a hypopnea in some of its cohorts.
_MAY_BE_BREATHING = re.compile(r"[ao]pn|^unsure|^([ocm] ?s?[ah]|[ah]|h \w+)$")


def _words(name: str) -> str:
    """Without the channel that EDF+ puts after "@@", and the vendor's name after the NSRR's."""
    name = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", name.partition("@@")[0].partition("|")[0])
    return " ".join(re.findall(r"[^\W\d_]+", fold(name[:100])))


@lru_cache(maxsize=1024)
def name_event(name: str) -> tuple[EventType, Origin | None] | None:
    text = _words(name)
    # "Hypopnea with arousal" is a hypopnea, and RemLogic's "AROUSAL-HYPOPNEA" an arousal.
    if named := _by_every_word(_WITH.split(_OTHER_SPELLINGS.get(text, text))[0].split()):
        return named
    is_arousal = _AROUSAL.search(text) and not _NO_AROUSAL.search(text)
    return (EventType.AROUSAL, None) if is_arousal and text.count(" ") < MAX_AROUSAL_WORDS else None


def may_be_breathing(name: str) -> bool:
    """Of a name that is not known: an index without it may be too low."""
    text = _words(name)
    is_lettered = bool(re.match(r"[AH]\. ?\w", name))
    return is_lettered or bool(_MAY_BE_BREATHING.search(text) and not _AROUSAL.search(text))


def _by_every_word(words: list[str]) -> tuple[EventType, Origin | None] | None:
    types = {one for one, name in _TYPES.items() for word in words if re.fullmatch(name, word)}
    rest = [word for word in words if not any(re.fullmatch(n, word) for n in _TYPES.values())]
    if types == {EventType.DESATURATION}:
        return (types.pop(), None) if all(map(_OF_SPO2.fullmatch, rest)) else None
    if not types and len(rest) == 2 and rest[0] in _LETTERS and len(rest[1]) > 1:
        types, rest = {_LETTERS[rest[0]]}, rest[1:]
    else:
        rest = [word for word in rest if not _FILLERS.fullmatch(word)]
    origins = [one for one, name in _ORIGINS.items() for word in rest if re.fullmatch(name, word)]
    if len(types) != 1 or len(origins) != len(rest) or len(set(origins)) > 1:
        return None
    return types.pop(), next(iter(origins), None)
