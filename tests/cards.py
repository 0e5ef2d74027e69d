"""Made-up ResMed cards, written without the code under test."""

import io
import zipfile
from binascii import crc_hqx
from datetime import date, datetime, time, timedelta

import numpy as np

FIRST = date(2025, 1, 1)
SERIAL = "23250000001"
# Each signal's unit, and the stored counts in one of it.
SCALES = {"Leak": ("L/s", 50), "S.": ("cmH2O", 50), "Tgt": ("cmH2O", 50), "AHI": ("", 10)}
SCALES |= {"CAI": ("", 10), "Flow": ("L/s", 500), "Press": ("cmH2O", 50), "S.EPR.E": ("", 1)}
SCALES |= {"Leck": ("L/s", 50)}
AUTOSET = {"Mode": 1, "S.A.MinPress": 6, "S.A.MaxPress": 12, "TgtIPAP.95": 10, "TgtIPAP.50": 8}
USUAL = {"AHI": 2, "CAI": 0.5, "Leak.50": 0.04, "Leak.95": 0.2, **AUTOSET}


def edf(signals, start, seconds, *, serial=SERIAL, platform=46):
    """Each signal has a row a record, in its unit, with NaN for -1. Bytes are stored as given."""
    columns, described = [], []
    for label, values in signals.items():
        name = label.rstrip("'")
        unit, scale = ([("", 1)] + [v for k, v in SCALES.items() if name.startswith(k)])[-1]
        values = np.asarray(values, dtype=float).reshape(len(values), -1)
        columns.append(np.nan_to_num(np.rint(values * scale), nan=-1).astype("<i2"))
        described.append((name, "", unit, 0, 100, 0, 100 * scale, "", values.shape[1], ""))
    described.append(("Crc16", "", "", -32768, 32767, -32768, 32767, "", 1, ""))
    records = [row.tobytes() for row in np.hstack(columns)]
    about = (
        f"Startdate {start.strftime('%d-%b-%Y').upper()} X X X SRN={serial} MID={platform} VID=3"
    )
    fields = [(0, 8), ("X X X X", 80), (about, 80), (f"{start:%d.%m.%y%H.%M.%S}", 16)]
    fields += [(256 * (len(described) + 1), 8), ("EDF" if seconds else "EDF+D", 44)]
    fields += [(len(records), 8), (seconds, 8), (len(described), 4)]
    for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[place], width) for signal in described]
    header = b"".join(str(value).encode().ljust(width)[:width] for value, width in fields)
    return header + b"".join(row + crc_hqx(row, 0xFFFF).to_bytes(2, "little") for row in records)


def summary(hours, first=FIRST, *, figures=USUAL, serial=SERIAL, platform=46, **changed):
    """An STR.edf with a day for each of `hours`. A figure is one value, or one a day."""
    minutes = np.array([round(60 * value) or np.nan for value in hours])
    spare = np.full((len(hours), 9), np.nan)
    signals = {
        "Date": np.arange(len(hours)) + (first - date(1970, 1, 1)).days,
        "MaskOn": np.column_stack([minutes * 0 + 660, spare]),
        "MaskOff": np.column_stack([minutes + 660, spare]),
        "Duration": minutes,
    }
    signals |= {label: minutes * 0 + np.asarray(value) for label, value in figures.items()}
    noon = datetime.combine(first, time(12))
    return edf(signals | changed, noon, 86400, serial=serial, platform=platform)


def session(day, minutes=20, *, at=time(23), apneas=(300,), serial=SERIAL):
    """A session's files, with a pause of 15 s that ends at each of `apneas`."""
    start = datetime.combine(day, at)
    seconds = np.arange(minutes * 1500) / 25
    flow = 0.5 * np.sin(seconds * np.pi / 2)
    for end in apneas:
        flow[(end - 15 <= seconds) & (seconds < end)] = 0
    notes = [
        "+0\x150\x14Recording starts",
        *(f"+{end + 8}\x1515\x14Central Apnea" for end in apneas),
    ]
    log = [
        np.frombuffer(f"+0\x14\x14\0{note}\x14".encode().ljust(62, b"\0"), "<i2") for note in notes
    ]
    steady = np.ones((minutes, 30))
    contents = {
        "BRP": edf({"Flow.40ms": flow.reshape(minutes, -1)}, start, 60, serial=serial),
        "PLD": edf({"MaskPress.2s": 9 * steady, "Leak.2s": steady / 10}, start, 60, serial=serial),
        "EVE": edf({"EDF Annotations": log}, start - timedelta(seconds=8), 0, serial=serial),
    }
    folder = f"DATALOG/{day:%Y%m%d}/{start:%Y%m%d_%H%M%S}"
    return {f"{folder}_{kind}.edf": content for kind, content in contents.items()}


def packed(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, file in files.items():
            archive.writestr(zipfile.ZipInfo(name), file)
    return content.getvalue()


def write_card(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
