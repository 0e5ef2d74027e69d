"""Small files of each device's format, for the fuzzer and the tests to start from."""

import io
import struct
import zipfile
from collections.abc import Sequence
from datetime import datetime, timedelta

MASIMO = "".join(
    f"03/14/24 23:30:{second:02} SN=0000000001 SPO2=09{second % 7}% BPM=083 PI=02.50% ALARM=0000\n"
    for second in range(30)
).encode()
RING_S = (
    b"\x01\x03\0\0\0\0\0\0\x04\0"
    + b"\x60\x3c\0" * 30
    + struct.pack("<4x4s4xH34x", b"\x48\x12\x5a\xda", 30)
)
VIATOM_SHORT = (
    struct.pack("<HH5BIH", 6, 2024, 3, 25, 23, 0, 0, 130, 30).ljust(40, b"\0") + b"\x60\x3c\0" * 30
)
DOMINO_TREND = b"Signal ID: SpO2\\x\nUnit: %\nSignal Type: Analog\n\n" + b"".join(
    b"23:00:%02d,000; 96\n" % second for second in range(20)
)
EVENT_LIST = b"Time,Event,Duration\n" + b"".join(
    b"00:0%d,N2,30\n00:0%d,Artefact,4\n" % (half // 2, half // 2) for half in range(8)
)
COMPUMEDICS = (
    b"<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
    b"<SleepStage>2</SleepStage><SleepStage>0</SleepStage></SleepStages></CMPStudyConfig>"
)
NSRR = (
    b"<PSGAnnotation><ScoredEvents><ScoredEvent><EventType>Stages|Stages</EventType>"
    b"<EventConcept>Stage 2 sleep|2</EventConcept><Start>0</Start><Duration>30</Duration>"
    b"</ScoredEvent></ScoredEvents></PSGAnnotation>"
)
DOMINO_EVENTS = (
    b"Signal ID: FlowD\\flow\nStart Time: 1/15/2024 10:30:00 PM\nUnit: s\nSignal Type: Impuls\n\n"
    b"22:30:01,500-22:30:11,500; 10;Hypopnea\n15.01.2024 22:30:02,000-22:30:05,000; 3;Arousal; N1\n"
)
NOXTURNAL_EVENTS = (
    b"Start Time,End Time,Event,Duration\n[],[],[],[s]\n"
    b"15/01/2024 22:30:00,15/01/2024 22:30:30,N2,30\n"
    b"15/01/2024 22:30:01,15/01/2024 22:30:11,A. Central,10.2\n"
)
REMLOGIC_EVENTS = (
    b"RemLogic Event Export\nRecording Date:\t15/01/2024\n\nTime [hh:mm:ss]\tEvent\tDuration[s]\n"
    b"22:30:01\tAPNEA-MIXED\t10\n22:30:03\tDESAT\t8\n"
)
PLAIN_EVENTS = b"start,duration,kind,origin,drop\n1,10,apnea,central,\n2,9,desaturation,,4\n"
COMPUMEDICS_EVENTS = (
    b"<CMPStudyConfig><ScoredEvents><ScoredEvent><LowestSpO2>90</LowestSpO2><Desaturation>3"
    b"</Desaturation><Name>SpO2 desaturation</Name><Start>1.5</Start><Duration>9</Duration>"
    b"</ScoredEvent></ScoredEvents></CMPStudyConfig>"
)
RML_EVENTS = (
    b'<PatientStudy><ScoringData><Events><Event Family="Respiratory" Type="CentralApnea" '
    b'Start="1" Duration="10"/></Events></ScoringData></PatientStudy>'
)
VISBRAIN = b"*Duration_sec\t90.0\n*Datafile\tnight\nN2\t30.0\nWake\t60.0\nREM\t90.0\n"


def viatom(readings: Sequence[int], seconds: int, counted: int | None = None) -> bytes:
    size = 40 + 5 * (counted or len(readings))
    header = struct.pack("<HH5BII", 3, 2024, 3, 25, 23, 0, 0, size, seconds).ljust(40, b"\0")
    return header + b"".join(bytes([int(reading), 60, 0, 0, 0]) for reading in readings)


def contec(*day: int) -> bytes:
    return b"\x08\0".ljust(208, b"\0") + struct.pack("<7I", *day, 23, 0, 0, 20) + b"\x60\x3c" * 20


def domino(signal: str, values: Sequence[float]) -> bytes:
    start = datetime(2024, 1, 15, 23)
    stamps = (
        f"{start + timedelta(seconds=n / 4):%d.%m.%Y %H:%M:%S,%f}" for n in range(len(values))
    )
    top = (
        f"Signal Type: {signal}_Type\nStart Time: 1/15/2024 11:00:00 PM\nSample Rate: 4\n"
        f"Length: {len(values)}\nUnit: \n\nData:\n"
    )
    rows = (f"{stamp[:-3]}; {value:.0f}\n" for stamp, value in zip(stamps, values, strict=True))
    return (top + "".join(rows)).encode()


def annotations(
    marks: Sequence[tuple[float, float, str]], start: str = "15.01.2422.30.00"
) -> bytes:
    """An EDF+ of annotations alone."""
    listed = "".join(f"{at:+}\x15{length}\x14{name}\x14\0" for at, length, name in marks)
    record = f"+0\x14\x14\0{listed}".encode()
    record += b"\0" * (len(record) % 2)
    fields = (
        *(("0", 8), ("X X X X", 80), ("Startdate X X X X", 80), (start, 16), ("512", 8)),
        *(("EDF+C", 44), ("1", 8), ("0", 8), ("1", 4), ("EDF Annotations", 104), ("-1", 8)),
        *(("1", 8), ("-32768", 8), ("32767", 88), (str(len(record) // 2), 40)),
    )
    return "".join(text.ljust(width) for text, width in fields).encode() + record


def stored_zip(members: dict[str, bytes]) -> bytes:
    """Without compression, so that a changed byte reaches the member's parser."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return content.getvalue()


def ods(rows: Sequence[Sequence[object]], repeats: int = 1) -> bytes:
    """The last row stands `repeats` times."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = [
        f'<table:table-row table:number-rows-repeated="{repeats if row is rows[-1] else 1}">'
        f"{''.join(map(cell.format, row))}</table:table-row>"
        for row in rows
    ]
    sheet = f'<table:table table:name="Night">{"".join(lines)}</table:table>'
    return stored_zip(
        {
            "mimetype": b"application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": b"<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{sheet}</office:spreadsheet>".encode(),
        }
    )
