import html
import io
import re
from datetime import date, timedelta

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scoring.model.errors import InputError
from webapp.accounts.models import AuditEntry
from webapp.patients.models import Patient, matching
from webapp.records.importing import actions, sheet
from webapp.records.importing.plan import Choices, Fate, make_plan
from webapp.records.models import PatientList
from webapp.tasks.models import Task

TODAY = date(2026, 6, 1)
BORN = date(1960, 4, 23)
LIST = """Patients of the practice
MRN,Last name,First name,DOB,Sex,Email,Language
001,Müller,Jürgen,23/11/1955,M,j@example.org,German
002,Patient,Test,23/04/1960,F,,
003,Nobody,Bad,31/02/1970,F,,
001,Müller,Jürgen,23/11/1955,M,,
001,Other,Person,01/01/1980,M,,
004,Silva,Ana,05/06/1975,?x,not an address,Polish
,,,01/01/1990,F,,
"""


@pytest.fixture
def plan(tmp_path):
    def make(content, patients=(), **choices):
        content = content.encode() if isinstance(content, str) else content
        return make_plan(content, tmp_path, Choices(**choices), patients, TODAY)

    return make


def upload(staff, content):
    return staff.post("/patients/import/", {"file": SimpleUploadedFile("l", content)})["Location"]


def test_a_list_is_previewed_and_imported_once_with_a_reason_for_the_rest(administrator, patient):
    address = upload(administrator, LIST.encode())
    preview = administrator.text(address)
    assert Patient.objects.count() == 1
    for words in ("Import 2 patients", "same name and date of birth as your patient Test Patient"):
        assert words in preview
    for _ in range(2):
        administrator.post(address, {"add": ["4", "5"]})
    assert "3 patients were added" in administrator.text(address)
    added = Patient.objects.filter(matching("muller 001")).get()
    assert (added.name, added.born, added.sex) == ("Jürgen Müller", date(1955, 11, 23), "male")
    assert (added.email, added.language) == ("j@example.org", "de")
    assert AuditEntry.objects.filter(action="imported a patient").count() == 3
    reasons = administrator.text(f"{address}reasons.csv").splitlines()[1:]
    assert [line.split(",")[0] for line in reasons] == list("1456789")
    for line, words in zip(
        reasons,
        ("above", "same name", "cannot be read", "It is line 3", "differ", "Polish", "no name"),
        strict=True,
    ):
        assert words in line
    assert "nobody to add" in administrator.text(upload(administrator, LIST.encode()))


def test_a_patient_added_after_the_preview_is_not_doubled(administrator, practice):
    address = upload(administrator, b"Name,MRN\nAnn Lee,7\nBo Ek,8")
    assert "Import 2 patients" in administrator.text(address)
    Patient.objects.create(clinic=practice, name="Ann Lee", record_number="7")
    administrator.post(address)
    assert sorted(Patient.objects.values_list("record_number", flat=True)) == ["7", "8"]


def test_another_clinics_patients_are_no_duplicates(outsider, patient):
    assert "Import 1 patient" in outsider.text(
        upload(outsider, b"Name,DOB\nTest Patient,1960-04-23")
    )


def test_dates_that_could_be_either_are_asked_about(administrator):
    address = upload(administrator, b"Name;Born\nAnn Lee;03/04/1960")
    assert "day or the month" in administrator.text(address)
    assert administrator.post(address).status_code == 400
    administrator.post(address, {"order": "month"})
    assert Patient.objects.get().born == date(1960, 3, 4)


def test_nothing_of_a_list_outlasts_a_day_or_an_erasure(administrator):
    administrator.text(upload(administrator, LIST.encode()))
    PatientList.objects.update(created_at=timezone.now() - timedelta(days=1, minutes=1))
    actions.forget_old_lists()
    assert not PatientList.objects.exists()
    administrator.post(upload(administrator, LIST.encode()))
    assert not bytes(PatientList.objects.get().content)
    Patient.objects.first().delete()
    assert not PatientList.objects.exists()
    assert not Task.objects.exists()


@pytest.mark.parametrize(
    "content",
    [
        "Name;Vorname;Geburtsdatum;Geschlecht\nLee;Ann;23.04.60;w",
        "Nom\tPrénom\tNé(e) le\tSexe\nLee\tAnn\t23 avril 1960\tF",
        "Nombre,Apellidos,Fecha de nacimiento,Sexo\nAnn,Lee,23/4/1960,M\nBo,Ek,,H",
        "PatientName|BIRTH_DATE|Gender\nAnn Lee|19600423|female",
        "Id,BIRTHDATE,FIRST,MIDDLE,LAST,GENDER\n1,1960-04-23 00:00:00.000,Ann,,Lee,F",
        "Patient,DOB (mm/dd/yyyy),Sex\nAnn Lee,4/23/1960 12:00:00 AM,F",
        'Name,Address,DOB,Sex\nAnn Lee,"1 High St,\nLeeds\nUK",23-APR-60,F',
    ],
)
def test_lists_are_read_as_record_systems_save_them(plan, content):
    lines = plan(content).lines
    assert (lines[0].name, lines[0].born, lines[0].sex) == ("Ann Lee", BORN, "female")
    assert Fate.LEFT_OUT not in {line.fate for line in lines}


def test_the_sheet_with_the_patients_is_found_in_a_workbook(plan):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Report", "of today"])
    rows = book.create_sheet()
    rows.append(["Surname", "Forename", "Date of birth", "NHS number"])
    rows.append(["Lee", "Ann", BORN, 9434765919])
    book.save(content)
    found = plan(content.getvalue())
    assert (found.sheets, found.choices.sheet) == (2, 2)
    assert [(one.born, one.record_number) for one in found.lines] == [(BORN, "9434765919")]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Ann Lee,23/04/20,1", "1920 or 2020"),
        ("Ann Lee,22029,1", "bare number"),
        ("Ann Lee,1900-01-01,1", "an unknown one"),
        ("Ann Lee,1960,1", "cannot be read"),
        ("Ann Lee,2027-01-01,1", "future"),
        ("Ann Lee,1960-04-23,9.43477E+09", "rounded"),
        ("Lee, Ann,1960-04-23,1", "shifted"),
        ("Name,DOB,MRN", "repeats"),
        ("Total: 1 patient,,", "no date of birth and no record number"),
    ],
)
def test_what_could_be_misread_is_not_added(plan, row, reason):
    (line,) = plan(f"Name,DOB,MRN\n{row}").lines
    assert line.fate is not Fate.NEW
    assert reason in line.reason


@pytest.mark.parametrize(
    ("content", "encoding", "name"),
    [
        (
            "Nombre;Primer apellido;Segundo apellido;F. Nacimiento\nMª José;Gil;Ruiz;23/4/1960",
            "utf-8",
            "Mª José Gil Ruiz",
        ),
        (
            "Nom usuel;Nom de naissance;Prénom;Date naissance\n;Roy;Zoé;23/4/1960",
            "utf-8",
            "Zoé Roy",
        ),
        ("\n".join(["الاسم,تاريخ الميلاد", "ليلى حسن,1960-04-23"]), "cp1256", "ليلى حسن"),
        ("Name,DOB\nAli\u200creza Kia,1960-04-23", "utf-16", "Ali\u200creza Kia"),
    ],
)
def test_a_name_is_taken_whole_and_as_it_is_spelled(plan, content, encoding, name):
    found = plan(content.encode(encoding))
    assert [(line.name, line.born) for line in found.lines] == [(name, BORN)]


@pytest.mark.parametrize(("other", "sex"), [("F", "male"), ("H", "female"), ("V", "")])
def test_the_sex_m_is_read_by_the_letter_beside_it(plan, other, sex):
    assert plan(f"Name,Sex\nAnn Lee,M\nBo Ek,{other}").lines[0].sex == sex


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("Name,Rest,DOB,MRN\nAnn,Lee,1960-04-23,1", "Only one part of the name"),
        ("Nr,Name,DOB\n1,Ann Lee,1960-04-23", "No column is read as the record number"),
        ("MRN,Name,Since\n1,Ann Lee,1960-04-23", "No column is read as the date of birth"),
        ("First,Last\nAnn,Lee\nBo,Ek\nCy,", "It has no family name"),
    ],
)
def test_the_preview_says_what_may_have_been_missed(administrator, content, said):
    assert said in administrator.text(upload(administrator, content.encode("cp1252")))


def test_the_user_can_say_what_was_not_found(plan):
    content = "7,ليلى حسن,1960-04-23\n8,عمر علي,1970-01-30".encode("cp1256")
    assert "No column of names" in plan(content).question
    found = plan(content, heading_line=0, encoding="cp1256", columns={"name": 1, "born": 2})
    assert [line.name for line in found.lines] == ["ليلى حسن", "عمر علي"]


def test_an_accent_far_down_a_list_is_read(plan):
    rows = "".join(f"Ann Lee,{'x' * 2000}\n" for _ in range(40))
    assert plan(f"Name,Notes\n{rows}René Roy,".encode("cp1252")).lines[-1].name == "René Roy"


def test_what_is_no_list_or_too_long_is_refused(administrator, plan, monkeypatch):
    answer = administrator.get(upload(administrator, bytes(range(256)) * 9))
    assert (answer.status_code, b"CSV or XLSX" in answer.content) == (400, True)
    monkeypatch.setattr(sheet, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="in parts"):
        plan("Name\n" + "Ann Lee\n" * 50)


CELL = st.text(max_size=12).map(lambda text: " ".join(text.replace('"', "").splitlines()))


@settings(
    max_examples=60,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(st.lists(CELL | st.dates().map(str), min_size=2, max_size=5), max_size=8))
def test_every_row_is_added_or_has_a_reason(plan, rows):
    text = "Name,DOB,MRN,Sex\n" + "".join("x" + ",".join(row) + "\n" for row in rows)
    try:
        lines = plan(text, order="day", heading_line=1, columns={"name": 0, "born": 1}).lines
    except InputError:
        return
    assert [line.number for line in lines] == list(range(2, len(rows) + 2))
    assert all(line.fate is Fate.NEW or line.reason for line in lines)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Lech Wałęsa", "cp1250"), ("Zoé Lefèvre", "cp1252"), ("Иван Петров", "cp1251")],
)
def test_a_guessed_character_set_is_confirmed_by_the_spelling(administrator, name, encoding):
    address = upload(administrator, f"Name;DOB\n{name};1960-04-23".encode(encoding))
    page = administrator.text(address)
    assert "Import 1 patient" not in page
    query = html.unescape(re.search(rf'href="(\?[^"]+)"><bdi>{name}</bdi>', page)[1])
    chosen = administrator.text(address + query)
    assert "Import 1 patient" in chosen
    form = chosen.partition(f'method="post" action="{address}"')[2]
    administrator.post(address, dict(re.findall(r'type="hidden" name="(\w+)" value="(\w*)"', form)))
    assert Patient.objects.filter(name=name, born=BORN).exists()


STRAY = ['"12 High Street, Lee', '"Rose Cottage', '"5\'4""', "5'4\"", '"', '""', 'The "Old" Mill']
WHOLE = ["Lee", "", '"Flat 2, Lee"', '"Flat 2\nHigh Street\nLee"']


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], derandomize=True)
@given(
    st.lists(st.sampled_from(STRAY + WHOLE), max_size=8), st.integers(0, 3), st.sampled_from(",;\t")
)
def test_every_line_is_accounted_for_whatever_its_quotation_marks(plan, addresses, place, mark):
    rows = [["Name", "DOB", "MRN"]]
    rows += [[f"Person {letter}", "1960-04-23", letter] for letter in "abcdefgh"[: len(addresses)]]
    for row, address in zip(rows, ["Address", *addresses], strict=True):
        row.insert(place, address)
    text = "\n".join(mark.join(row) for row in rows)
    found = plan(text)
    taken = [
        number
        for line in found.lines
        for number in range(line.number, found.last_lines.get(line.number, line.number) + 1)
    ]
    assert taken == list(range(2, text.count("\n") + 2))
    # A row whose cells have shifted is left out with its text.
    for line, row in zip(found.lines, rows[1:], strict=True):
        letter = next(cell[-1] for cell in row if cell.startswith("Person"))
        assert f"Person {letter}" in line.name
        assert line.fate is Fate.LEFT_OUT or (line.born, line.record_number) == (BORN, letter)


@pytest.mark.parametrize(
    "rows",
    [
        'Ann Lee,1960-04-23,"snores\nBo Ek,1961-01-30\nCy Kay,1962-01-30,5\'4"',
        'Ann Lee,1960-04-23,5\'9","Flat 3\nLeeds"\nBo Ek,1961-01-30\nCy Kay,1962-01-30',
        'Ann Lee,1960-04-23,"Flat 3\nLeeds",5\'9"\nBo Ek,1961-01-30\nCy Kay,1962-01-30',
    ],
)
def test_short_rows_and_inch_marks_beside_quoted_cells(plan, rows):
    found = plan(f"Name,DOB,Notes,Height,Address\n{rows}")
    assert [(line.name, line.fate) for line in found.lines] == [
        (name, Fate.NEW) for name in ("Ann Lee", "Bo Ek", "Cy Kay")
    ]
