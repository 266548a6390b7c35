"""The worksheet as spreadsheets save it as text."""

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body
from halfstep.formats.uploads import read_upload

CLEAN = "trial,param:x,note,value\n0,0.25,20 °C,1.234\n1,0.75,,-2500.5\n2,0.5,,\n3,0.5,,NaN\n"
GERMAN = "trial;param:x;note;value\r\n0;0,25;20 °C;1,234\r\n1;0,75;;-2500,5\r\n2;0,5;;\r\n3;0,5;;#NV\r\n"
SAVED = {
    "clean": CLEAN.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "German": GERMAN.encode("cp1252"),
    "grouped": GERMAN.replace("-2500,5", "-2.500,5").encode(),
    "grouped by spaces": GERMAN.replace("-2500,5", "-2\u202f500,5").encode(),
    "quoted groups": CLEAN.replace("-2500.5", '"-2,500.50"').encode(),
    "sep line": f"sep=;\n{GERMAN}".encode(),
    "title": f'Plate 4, "Tuesday"; bench 2\n,,,\n\n{CLEAN},,,\n\n'.encode(),
    "title in brackets": f"[plate 4]\n{CLEAN}".encode(),
    "title like a form": f"T=25 C\n{CLEAN}".encode(),
    "title like a comment": f"// plate 4\n{CLEAN}".encode(),
    "space after a quote": CLEAN.replace("20 °C", '"20 °C" ').encode(),
    "two headers": "trial,value,note\n0,1.234,20 °C\n\nvalue,trial\n-2500.5,1\nerror,3".encode(),
    "units sorted to the end": f"{CLEAN}units,0.1 mm,,10^3\n".encode(),
    "a word for a failure": CLEAN.replace("NaN", "Failed").encode(),
    "a mark for a failure": "trial,value,note,failed\n0,1.234,20 °C,FALSCH\n1,-2500.5,,\n2,,,no\n3,,,x".encode(),
    "units": CLEAN.replace("value\n", "value\n-,mm,,V\n").encode(),
    "spaced": CLEAN.replace(",", " , ").encode(),
    "reordered": "Well,VALUE,Note,Trial\nA1,1.234,20 °C,0.0\n\nA2,-2.5005E+03,,1\nA3,,,2\nA4,#N/A,,3".encode(),
    "short rows": "trial,value,note\n0,1.234,20 °C\n1,-2500.5\n2\n3,ovf\n".encode(),
}
BAD = [
    (CLEAN.replace("-2500.5", "high"), "row 3: value: 'high' is not a number"),
    (CLEAN.replace("-2500.5", "#DIV/0!"), "row 3: value"),
    (CLEAN.replace("-2500.5", "-2500,5"), "row 3: .*decimal comma"),
    ("trial,value,note\n0,2,5,\n", "row 2: .*decimal comma"),
    (CLEAN.replace("1.234", '"1,234"'), "row 2: .*comma"),
    (GERMAN.replace("1,234", "1.234"), "row 2: .*thousands"),
    ("title\n\n" + CLEAN.replace("1,0.75", ",0.75"), "row 5: trial"),
    (CLEAN.replace("20 °C", '"20 °C'), "quote is not closed"),
    (CLEAN.replace("note", "Value"), "two columns named value"),
    (CLEAN.replace("value", "result"), "trial and value"),
    ('trial,value\n7,"1.5"3\n', "row 2: .*follows the closing"),
    ('trial,value\n7,"1.5', "row 2: a quote is not closed"),
    ('trial,note,value\n0,",0.83\n1,",0.41\n', "row 2: .*later row"),
    ('trial;value;note\n0;0,83;"big\n1;0,41;\n2;0,5;tube 5"\n', "row 2: .*later row"),
    ("trial,value,extra:od0,0.83,0.51,0.41,0.5", "--data-binary"),
    (CLEAN.replace("\n", ""), "no line ends"),
    ("trial;param:x;value\n0;7.32;987\n1;6.68;1.234\n", "row 3: .*hundreds.*thousands"),
    ("trial;value\n0;1.234.567\n1;1.234\n", "row 3: .*thousands"),
    ("trial,value,extra:a,extra:a\n0,1,2,3\n", "two columns named a"),
    ("PK\x03\x04 and so on", "Save As"),
]


def told(data):
    return [entry.tell for entry in read_upload(Body(data, "text/csv")).entries]


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_tells(data):
    tells = [(tell.trial, tell.value, tell.note, tell.is_failure) for tell in told(data)]
    assert tells == [(0, 1.234, "20 °C", False), (1, -2500.5, "", False), (3, None, "", True)]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[message for _, message in BAD])
def test_a_bad_row_is_named_with_its_cause(text, message):
    with pytest.raises(InvalidInputError, match=message):
        told(text.encode())


def test_a_note_may_have_lines_with_commas_and_numbers():
    assert told(b'trial,value,note\n0,1,"a, b\nc, 2, d"\n')[0].note == "a, b\nc, 2, d"
    assert told(b'trial,iteration,note,stderr,value\n0,0,"a\nb",0.5,1\n')[0].note == "a\nb"


def test_wide_digits_are_digits():
    assert [(tell.trial, tell.value) for tell in told("trial,value\n３,－２１．５".encode())] == [(3, -21.5)]


@pytest.mark.parametrize(
    ("cell", "extra"),
    [(label, label) for label in ("0012", "1,234", "12345678901234567891", "3D7", "3E7", "NaN", "error")]
    + [("12", 12), ("0", 0), ("-0,5", -0.5), ("1.234", 1.234), ("1.5E-03", 0.0015), ("1e6", 1e6)],
)
def test_an_extra_is_a_number_only_if_nothing_is_lost(cell, extra):
    for body in (f"trial;value;extra:id\n0;1;{cell}", f"trial=0&value=1&extras.id={cell}"):
        assert told(body.encode())[0].extras == {"id": extra}


@pytest.mark.parametrize(
    ("asked", "cell", "neighbour", "edit"),
    [
        (7.318273645123456, "7.32", "6.68", None),
        (7.318273645123456, "7,318", "6,682", None),
        (7.318273645123456, "7", "7", None),
        (7.318273645123456, "7.31827364512345", "6.68172635487654", None),
        (7.318273645123456, "7.32", "6.68172635", None),
        (1234.4, "1.234", "1.100", None),
        (1234.4, "1,234.40", "1", None),
        (1.23456e-7, "1.23E-07", "1", None),
        (0.0004, "0.00", "0.25", None),
        (7.318273645123456, "7.31", "6.68", 7.31),
        (7.318273645123456, "7", "6.68172635", 7),
        (7.318273645123456, "6,1", "6,68", 6.1),
        (28.4, "30", "31.6", 30),
        (1.23456e-7, "1.3E-07", "1", 1.3e-7),
        (5, "6", "4", 6),
        (0.15, "0.2", "0.35", 0.2),
        (7.32, "7", "6.68", 7),
        (1234.56, "1235", "0.1235", None),
    ],
)
def test_a_spreadsheets_rounding_is_not_an_edit(asked, cell, neighbour, edit):
    entry, _ = read_upload(Body(f"trial;param:x;value\n0;{cell};1\n1;{neighbour};1".encode())).entries
    assert entry.settings["x"].changed_from(asked) == edit
