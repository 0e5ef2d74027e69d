"""Short nights, and archives of them."""

import io
import zipfile
from datetime import date, timedelta

import numpy as np

from tests.nights import make_edf
from tests.signals import breaths, oxygen


def oximetry(day, at="23.00.00", dip=5):
    return make_edf({"SpO2": oxygen((640, dip))}, 1, start=f"{day:02}.01.24{at}")


def flow(day, at="23.00.00"):
    return make_edf({"Thermistor": 50 * breaths()}, 16, start=f"{day:02}.01.24{at}")


def sensor_off(day):
    return make_edf({"SpO2": np.zeros(1800)}, 1, start=f"{day:02}.01.2423.00.00")


def packed(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def on_many_days(night, count):
    first = date(2020, 1, 1)
    days = (f"{first + timedelta(number):%d.%m.%y}".encode() for number in range(count))
    return [night[:88] + b"X".ljust(80) + day + night[176:] for day in days]
