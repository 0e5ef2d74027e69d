"""What a channel measures, from its label, transducer and unit.

A label counts only if the whole of it is a known name. Look-alikes such as "SpO2 B-B", "Flow
Limitation" and the EEG electrode "O2" therefore need no list of their own.
"""

import re
import unicodedata
from enum import StrEnum


class Meaning(StrEnum):
    PAP_FLOW = "PAP flow"
    NASAL_PRESSURE = "nasal pressure"
    THERMISTOR = "thermistor"
    AIRFLOW = "airflow"
    # A spare input that often, but not always, holds airflow.
    SPARE_INPUT = "spare input"
    BELT_FLOW = "flow or sum of the belts"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    EFFORT = "effort"
    SPO2 = "SpO2"
    PULSE = "pulse"
    HEART_RATE = "heart rate"
    POSITION = "position"
    ACCELERATION = "one axis of an accelerometer"
    ACTIVITY = "activity count"
    SNORE = "snore sensor"
    EEG_C3 = "EEG C3"
    EEG_C4 = "EEG C4"
    # Not used, but its presence shows that the file is a PAP machine's.
    MASK_PRESSURE = "mask pressure"


EEG_MEANINGS = (Meaning.EEG_C3, Meaning.EEG_C4)

_FLOW = r"(air)?(flow|fow|lfow)|fluss|atemfluss|debit|flux|flujo|fluxo|flusso"
_THERM = r"th?erm(istor|istance|istore|ocouple|o|al)?"
_CANNULA = r"can+ul[ae]|kanule|brille"
_NOSE = r"nasal|nasale|nasen|nas|nose"
_PRESSURE = r"p|pr|pres|press|pressure|druck|pression|presion"
_BELT = r"(rip|effort|res|resp|belt|band|mvt|movement|fast|schnell|rapide|cal)*"
_REFERENCE = r"([am][12]|cz|ref|avg|le)?"

_NAMES = {
    Meaning.PAP_FLOW: rf"(c|[abcx]?pap|bipap|pappatient|mask|prisma)({_FLOW})|({_FLOW})c?pap",
    Meaning.NASAL_PRESSURE: (
        rf"({_NOSE})({_PRESSURE}|{_CANNULA})?|({_PRESSURE})({_NOSE}|{_FLOW})|({_CANNULA})({_FLOW})?"
        rf"|({_FLOW})({_PRESSURE}|{_CANNULA})|({_NOSE})({_PRESSURE})({_FLOW})|ptaf|naf|nasa"
    ),
    Meaning.THERMISTOR: (
        rf"({_NOSE}|oral|oronasal|{_FLOW})?({_THERM})({_FLOW})?|({_FLOW})th"
        rf"|(oronasal|nasaloral|oralnasal)({_FLOW})?|new(air|af)"
    ),
    Meaning.AIRFLOW: rf"(n|{_NOSE}|oral|patient)?({_FLOW})(patient|{_NOSE})?[12]?|air",
    Meaning.SPARE_INPUT: r"aux(ac)?",
    Meaning.BELT_FLOW: (
        r"(c?rip|x)flow(cal)?|(c?rip|x)?sum(me)?(rips?|effort|cal)?|thor(ax)?abdo?(men)?"
    ),
    Meaning.THORAX: rf"{_BELT}(tho|th?or(a|ax|ac|ace|acic)?|thrx|chest|ribcage|brust){_BELT}",
    Meaning.ABDOMEN: rf"{_BELT}(abd(o|om|ome|omen|ominal|m|mn)?|addome|bauch){_BELT}",
    Meaning.EFFORT: r"effort",
    Meaning.SPO2: (
        r"s[ap][o0]2|osat|(o2|oxygen|spo2)?sat(uration|urace|uracion|uracao)?(o2)?"
        r"|oxygenlevel|(sauerstoff)?sattigung"
    ),
    Meaning.PULSE: r"(puls[eo]?|pluse|pouls|pols|nabiz)(rate|frequenz)?|pr|hr|heartfrequency",
    Meaning.HEART_RATE: r"heartrate|herzfrequenz|dhr|hrate",
    Meaning.POSITION: (
        r"(b|body)?(pos|posit?i?on|postion|posicao|posicion)(sensor|angle|dc\d)?|body|(korper)?lage"
    ),
    Meaning.ACCELERATION: (
        r"(acc|accel|acceleration|accelerometer|gravity)[xyz](axis)?|[xyz](axis|achse|acc|accel)"
    ),
    Meaning.ACTIVITY: (
        r"motion|move|activity|activite|aktivitat|actigraphy?|beweg(ung|ing)?|mouvement|miscare"
        r"|movimi?ento|движение|体动|體動|体動"
    ),
    Meaning.SNORE: (
        r"(p|press(ure)?|druck|nasal)?snor(e|es|ing)(p|press(ure)?|mic|sensor)?|schnarc(h|hen)?|ronfl(ement)?s?"
        r"|ronquidos?|ronco|snurken|sound|micro(phone)?|mic|audiovolume(db)?"
    ),
    Meaning.EEG_C3: rf"c3{_REFERENCE}|[am]2c3",
    Meaning.EEG_C4: rf"c4{_REFERENCE}|[am]1c4",
    Meaning.MASK_PRESSURE: r"(mask)pres(s|sure)?",
}
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _NAMES.items()}
# Labels that mean something only when they are whole: the cohorts' own, and one PAP maker's.
_WHOLE_NAMES = {
    "respflow": Meaning.PAP_FLOW,
    "flow.40ms": Meaning.PAP_FLOW,
    "eeg": Meaning.EEG_C4,
    "eeg3": Meaning.EEG_C4,
    "eeg2": Meaning.EEG_C3,
    "eeg(sec)": Meaning.EEG_C3,
    "eeg (sec)": Meaning.EEG_C3,
}
# A PAP machine's own index of snoring, which shows no single snore.
_PAP_SNORE = "snore.2s"
_BELT_KINDS = {
    "inductance": r"(?<![a-z])c?rip|induct|indukt",
    "piezo": r"piezo",
    "PVDF": r"pvdf",
    "strain gauge": r"strain",
    "pneumatic": r"pneumati",
}
# The EDF+ type before a name; a sampling step, a module's name or a reference after it.
_TRIMMINGS = re.compile(r"^(resp|eeg|sao2)\s+(?=\S)|(\.\d+m?s|_(eg|dr)|\+?-ref?|\s*\(?%\)?)$")
_PRESSURE_UNITS = frozenset({"cmh2o", "mmh2o", "mbar", "ubar", "pa", "hpa", "kpa"})
_FLOW_UNITS = frozenset({"ls", "lmin", "lm", "lpm", "mls"})
_TEMPERATURE_UNITS = frozenset({"degc", "degreec"})


def fold(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def interpret(label: str, *, transducer: str = "", unit: str = "") -> Meaning | None:
    folded = fold(label).strip()
    name = _squeeze(_TRIMMINGS.sub("", folded))
    meaning = _WHOLE_NAMES.get(folded) or next(
        (meaning for meaning, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None
    )
    if meaning in (Meaning.AIRFLOW, Meaning.SPARE_INPUT) or name == "nasal":
        return _from_transducer(fold(transducer)) or _from_unit(meaning, _squeeze(fold(unit)))
    return None if folded == _PAP_SNORE else meaning


def find_belt_kind(label: str, transducer: str) -> str:
    """Such as "inductance". Empty where neither tells."""
    text = fold(f"{label} {transducer}")
    return next((kind for kind, pattern in _BELT_KINDS.items() if re.search(pattern, text)), "")


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def _from_transducer(transducer: str) -> Meaning | None:
    if "therm" in transducer:
        return Meaning.THERMISTOR
    if "pap" in transducer:
        return Meaning.PAP_FLOW
    return Meaning.NASAL_PRESSURE if re.search(rf"pressure|druck|{_CANNULA}", transducer) else None


def _from_unit(meaning: Meaning | None, unit: str) -> Meaning | None:
    if meaning is Meaning.SPARE_INPUT:
        return meaning
    if unit in _PRESSURE_UNITS:
        return Meaning.NASAL_PRESSURE
    if unit in _TEMPERATURE_UNITS:
        return Meaning.THERMISTOR
    return Meaning.PAP_FLOW if unit in _FLOW_UNITS else meaning
