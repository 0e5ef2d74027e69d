"""What a result's parts are called, wherever a person reads them."""

from dataclasses import dataclass
from string import ascii_uppercase

from scoring.indices.summary import ADULT_YEARS
from scoring.model.recording import Role, Sensor
from scoring.model.result import Basis, ImportedScoring, Result, Severity
from scoring.model.settings import Method

SIMULATED = "Simulated night: the signals were made by a computer and belong to no patient."
NOT_A_DEVICE = "Eupnea supports a clinician's judgement. It is not a certified medical device."

METHOD_NAMES = {
    Method.BREATH: "Breath by breath",
    Method.ENVELOPE: "Envelope (Uddin 2020)",
    Method.PER_SAMPLE: "Per sample (Uddin 2020)",
}
ROLE_NAMES = {
    Role.AIRFLOW: "Airflow",
    Role.AIRFLOW_2: "Second airflow",
    Role.THORAX: "Chest belt",
    Role.ABDOMEN: "Abdomen belt",
    Role.SPO2: "SpO2",
    Role.PULSE: "Pulse",
    Role.POSITION: "Position",
    Role.MOTION: "Movement",
    Role.SNORE: "Snoring",
}
SENSOR_NAMES = {
    Sensor.PRESSURE: "nasal pressure",
    Sensor.THERMISTOR: "thermistor",
    Sensor.PAP: "PAP flow",
    Sensor.BELTS: "effort belts",
    Sensor.UNKNOWN: "sensor of unknown kind",
}


def is_oximetry_only(result: Result) -> bool:
    """True also when an airflow channel was recorded but none of it could be used."""
    return not result.timeline.breathing


def index_name(basis: Basis, rule: int) -> str:
    return f"ODI {rule}%" if basis is Basis.OXIMETRY else basis.upper()


def is_imported(result: Result) -> bool:
    """Its index is of another program's or person's events."""
    return result.imported is not None and result.imported.gives_index


def imported_index(scoring: ImportedScoring, rule: int) -> str | None:
    """Such as "AHI 40.2 an hour"."""
    if not scoring.gives_index or scoring.severity_index is None or not scoring.severity_basis:
        return None
    return f"{index_name(scoring.severity_basis, rule)} {scoring.severity_index:.1f} an hour"


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What a headline is made from. The site keeps these beside each stored result."""

    by_oximetry: bool
    severity: Severity | None
    # Those of the range's ends, where there is one.
    classes: tuple[Severity, Severity] | None
    screen_positive: bool
    treated: bool
    hypoxemia: bool
    needs_review: bool
    reviewed: bool = False

    @property
    def label(self) -> str:
        """Such as "Mild to moderate: needs review"."""
        finding = self._finding
        # A review can leave the doubt. Where the finding shows it, the label asks no more.
        spans_classes = self.classes is not None and self.classes[0] is not self.classes[1]
        is_answered = self.reviewed and (spans_classes or self.hypoxemia or self.by_oximetry)
        asks = self.needs_review and not is_answered
        return finding[0].upper() + finding[1:] + (": needs review" if asks else "")

    @property
    def _finding(self) -> str:
        if self.treated:
            return "sustained hypoxemia on treatment" if self.hypoxemia else "on treatment"
        low, high = self.classes or (self.severity, self.severity)
        named = "no class" if low is None else low if low is high else f"{low} to {high}"
        if self.hypoxemia and low in (None, Severity.NORMAL):
            return "sustained hypoxemia"
        if self.hypoxemia:
            beside = "a positive screen" if self.by_oximetry else f"{named} apnea"
            return f"sustained hypoxemia, and {beside}"
        return self._screen(named) if self.by_oximetry else named

    def _screen(self, named: str) -> str:
        """Oximetry alone cannot call a night normal."""
        if self.classes is None:
            # It has no class, or it was stored before oximetry had a range.
            if self.screen_positive:
                return "positive screen"
            if self.severity is None:
                return named
            return "negative screen" if self.severity is Severity.NORMAL else "raised ODI"
        if self.screen_positive or self.classes[0] is not Severity.NORMAL:
            return f"positive screen, {named}"
        if self.classes[1] is not Severity.NORMAL:
            return f"inconclusive screen, {named}"
        return "inconclusive screen" if self.needs_review else "negative screen"


def class_label(result: Result) -> str:
    treated = result.timeline.on_treatment
    return Answer(
        by_oximetry=result.severity_basis is Basis.OXIMETRY,
        severity=result.severity,
        classes=result.severity_range,
        screen_positive=bool(result.screen and result.screen.positive),
        treated=treated,
        hypoxemia=result.sustained_hypoxemia,
        needs_review=result.needs_review and not treated,
    ).label


def range_text(result: Result) -> str | None:
    """Such as "12.1 to 17.4", around the index that the class is by."""
    ends = result.severity_index_range
    return ends and f"{ends[0]:.1f} to {ends[1]:.1f}"


def caution(result: Result) -> str:
    """What a reassuring result does not show."""
    if is_of_a_child(result):
        return "A home test does not rule out sleep apnea in a child."
    if is_oximetry_only(result):
        return "A negative screen or a normal ODI does not rule out sleep apnea."
    return "A normal home test does not rule out sleep apnea."


def name_positions(result: Result) -> dict[float, str]:
    """By the position channel's value. A letter stands for a position whose name is not known."""
    known = dict(result.position_names)
    return {
        value: known[value].capitalize() if value in known else f"Position {letter}"
        for (value, _), letter in zip(result.position_hours, ascii_uppercase, strict=False)
    }


def is_of_a_child(result: Result) -> bool:
    return result.settings.age_years is not None and result.settings.age_years < ADULT_YEARS
