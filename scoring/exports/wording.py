"""What a result's parts are called, wherever a person reads them."""

from scoring.model.recording import Role, Sensor
from scoring.model.result import Basis, Result, Severity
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


def screen_label(severity: Severity | None, *, positive: bool) -> str:
    """Oximetry alone cannot call a night normal. `severity` is the ODI's band."""
    if positive:
        return "Positive screen"
    if severity is None:
        return "No class"
    return "Negative screen" if severity is Severity.NORMAL else "Raised ODI"


def class_label(result: Result) -> str:
    """The class with its doubt, such as "Mild to moderate: needs review"."""
    low, high = result.severity_range or (result.severity, result.severity)
    label = "No class" if low is None else low if low is high else f"{low} to {high}"
    return label.capitalize() + (": needs review" if result.needs_review else "")


def range_text(result: Result) -> str | None:
    """Such as "12.1 to 17.4", around the index that the class is by."""
    ends = result.severity_index_range
    return ends and f"{ends[0]:.1f} to {ends[1]:.1f}"


def caution(result: Result) -> str:
    """What a reassuring result does not show."""
    if is_oximetry_only(result):
        return "A negative screen or a normal ODI does not rule out sleep apnea."
    return "A normal home test does not rule out sleep apnea."
