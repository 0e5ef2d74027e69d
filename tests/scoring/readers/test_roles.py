import csv

import numpy as np
import pytest

from scoring import InputError
from scoring.readers.labels import Meaning, interpret
from tests.nights import make_edf
from tests.reference import reference
from tests.signals import breaths, oxygen

MEANINGS = {
    "abdomen": {Meaning.ABDOMEN},
    "airflow_unspecified": {Meaning.AIRFLOW, Meaning.SPARE_INPUT, Meaning.PAP_FLOW},
    "cpap_flow": {Meaning.PAP_FLOW, Meaning.AIRFLOW},
    "eeg_c3": {Meaning.EEG_C3},
    "eeg_c4": {Meaning.EEG_C4},
    "effort": {Meaning.EFFORT},
    "heart_rate_ecg": {Meaning.HEART_RATE},
    "nasal_pressure": {Meaning.NASAL_PRESSURE},
    "position": {Meaning.POSITION},
    "pulse": {Meaning.PULSE, Meaning.HEART_RATE},
    "rip_flow": {Meaning.BELT_FLOW},
    "rip_sum": {Meaning.BELT_FLOW},
    # One that is misspelt costs no more than its figure.
    "snore": {Meaning.SNORE, None},
    "spo2": {Meaning.SPO2},
    "thermistor": {Meaning.THERMISTOR, Meaning.SPARE_INPUT},
    "thorax": {Meaning.THORAX},
}
FLOW, SPO2 = 50 * breaths(), np.repeat(oxygen(), 16)
HISS = np.random.default_rng(0).normal(0, 9, len(FLOW))


def labels(night):
    return {role: channel.label for role, channel in night.channels.items()}


def test_every_vendors_label_gets_its_role_and_no_look_alike_any():
    with reference("tables/channel-labels.csv").open() as file:
        rows = list(csv.DictReader(file))
    found = [(r["label"], r["role"], interpret(r["label"], unit=r["unit"])) for r in rows]
    unused = {None, Meaning.MASK_PRESSURE, Meaning.ACTIVITY}
    # These two names are given to every kind of sensor.
    vague = [("flow", Meaning.AIRFLOW), ("airflow", Meaning.AIRFLOW)]
    found = [one for one in found if (one[0].lower(), one[2]) not in vague]
    assert [one for one in found if one[2] not in MEANINGS.get(one[1], unused)] == []


def test_the_transducer_tells_what_a_flow_is():
    assert interpret("Flow", transducer="Oronasal thermistor") is Meaning.THERMISTOR
    assert interpret("Flow", transducer="Nasal cannula") is Meaning.NASAL_PRESSURE


def test_a_label_is_checked_against_its_signal(read):
    night = read(
        make_edf({"SpO2": HISS, "SaO2": SPO2, "Nasal Pressure": HISS, "Thermistor": FLOW}, 16)
    )
    assert labels(night) == {"spo2": "SaO2", "airflow": "Thermistor"}
    assert "not saturations" in night.warnings[0]


def test_an_unsure_choice_asks_and_an_override_settles_it(read):
    content = make_edf({"Flow": FLOW, "SpO2": SPO2, "SaO2": SPO2 - 1}, 16)
    assert [doubt.split()[0] for doubt in read(content).doubts] == ["Is", "What"]
    chosen = read(content, channels={"spo2": "SaO2"}, airflow_sensor="pressure")
    assert (labels(chosen)["spo2"], chosen.channels["airflow"].sensor, chosen.doubts) == (
        "SaO2",
        "pressure",
        (),
    )
    assert "airflow" not in read(content, channels={"airflow": ""}).channels
    with pytest.raises(InputError, match="no channel 'Nose'"):
        read(content, channels={"airflow": "Nose"})
