import re
from datetime import datetime, timedelta

import numpy as np
import pytest

import spectrum_arena as sa

pytestmark = pytest.mark.filterwarnings("ignore::spectrum_arena.InputWarning")
VALUES = [1.5, 2000.25, 0.0, 4.0, 12.125]
TIMES = [datetime(2024, 3, 12, 22) + timedelta(hours=hours) for hours in range(5)]


def written(spelling="%Y-%m-%d %H:%M:%S", delimiter=",", number="{}".format, header="time,load"):
    rows = (
        f"{time:{spelling}}{delimiter}{number(value)}\n"
        for time, value in zip(TIMES, VALUES, strict=True)
    )
    return header.replace(",", delimiter) + "\n" + "".join(rows)


def with_comma(value):
    return str(value).replace(".", ",")


CLEAN = written()


@pytest.fixture
def read(tmp_path):
    paths = (tmp_path / f"{index}.csv" for index in range(99))

    def traffic(data, **settings):
        path = next(paths)
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return sa.load("market-small", traffic_trace=path, **settings).traffic.squeeze().tolist()

    return traffic


SAVED = [
    CLEAN.encode("utf-8-sig"),
    written(delimiter="\t").encode("utf-16"),
    written(header="Time,Débit").encode("cp1252"),
    CLEAN.replace("\n", "\r\n"),
    CLEAN.replace("\n", "\r"),
    CLEAN.replace("\n", ",\n"),
    CLEAN.replace("\n", "\n,\n\n"),
    written(header='" TimeStamp (UTC) ", LOAD '),
    written(delimiter=";", number=with_comma),
    written(delimiter=";", number=lambda value: f"{value:,}".translate(str.maketrans(",.", ".,"))),
    written(number=lambda value: f'"{value:,}"'),
    written(number=lambda value: f'"{with_comma(value)}"'),
    written(number="{:E}".format),
    "sep=;\n" + written(delimiter=";"),
    "Router 7, March 2024\n\n" + CLEAN,
    "Uplink traffic,\n" + CLEAN,
    "".join(f"{index or ''},{line}\n" for index, line in enumerate(CLEAN.splitlines())),
    "load\n" + "\n".join(map(with_comma, VALUES)),
    "\n".join(map(str, VALUES)),
    "time,load\n" + "\n".join(CLEAN.splitlines()[:0:-1]),
    written("%Y-%m-%d,%H:%M", header="date,time,load"),
    *map(
        written, ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M+02:00", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M"]
    ),
    *map(
        written, ["%d/%m/%y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%Y %H:%M", '"%B %d, %Y %H:%M"']
    ),
]


@pytest.mark.parametrize("saved", SAVED, ids=range(len(SAVED)))
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, saved):
    assert read(saved) == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("4.0", "n/a"), "line 5, column 2 (load): 'n/a' is not a number"),
        (CLEAN.replace("4.0", ""), "line 5, column 2 (load): the empty cell"),
        (CLEAN.replace("4.0", "-4"), "line 5, column 2 (load): '-4' is negative"),
        (CLEAN.replace("4.0", "inf"), "line 5, column 2"),
        (CLEAN.replace("1.5", "lots"), "line 2, column 2 (load)"),
        (CLEAN.replace("4.0", "4,5"), "line 5, column 3: the row has more cells"),
        (CLEAN.replace("4.0", '"4,5"'), "line 5, column 2 (load): '4,5' is not a number with '.'"),
        (CLEAN + "Total,2017.875\n", "line 7, column 1"),
        (CLEAN.replace("load\n", "load\nUTC,Mbit\n"), "line 2, column 2 (load): 'Mbit' is not"),
        ("load\n#DIV/0!\n1\n2\n", "line 2, column 1 (load)"),
        (CLEAN.replace("03-13 02", "09-13 02"), "over half of the trace would be invented"),
        ("time;load\n1;1,234\n2;5,678\n", "line 2, column 2 (load): '1,234' may hold decimals or"),
        (
            "date,load\n01/02/2024,1\n02/02/2024,2\n",
            "line 2, column 1 (date): '01/02/2024' may have",
        ),
        ("load\n987\n1.234\n2.010\n", "line 3, column 1 (load): '1.234' may hold decimals or"),
        ("date,load\n25-03-01,1\n25-03-02,2\n", "may have its year first"),
        ("1,5\n2,5\n", "the commas may separate columns or mark decimals"),
        ("a,b\n1,5\n2,5\n", "has 2 columns of traffic"),
        ("load\n0\n0\n", "0 throughout"),
        ("", "found no rows"),
        ("PK\x03\x04\x00\x00abcdefghijklmnopqrstuvwxyz", "not a text file"),
    ],
    ids=range(20),
)
def test_a_doubtful_file_gets_its_line_column_and_cause(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_settings_settle_what_the_file_cannot(read):
    thousands = "time;load\n1;1,234\n2;5,678\n"
    assert read(thousands, decimal_mark="comma") == [1.234, 5.678]
    assert read(thousands, decimal_mark="point") == [1234, 5678]
    assert read("date,load\n01/02/2024,1\n02/02/2024,2\n", date_order="day-first") == [1, 2]


def test_gaps_and_repeats_are_mended_and_reported(read):
    with pytest.warns(UserWarning) as caught:
        traffic = read("time,load\n0,1\n10,2\n10,4\n21,5\n50,11\n60,7\n")
    assert traffic == pytest.approx([1, 3, 5, 7, 9, 11, 7])
    repeats, gaps = (str(each.message) for each in caught)
    assert "averaged 2 rows with repeated times, from line 3" in repeats
    assert re.search("interpolated 2 missing steps .* in 1 gaps, the first before line 6", gaps)


def test_rounded_times_do_not_drift_off_the_grid(read):
    values = np.arange(3000.0) + 1
    assert (
        read("time,load\n" + "".join(f"{row / 3:.2f},{row + 1}\n" for row in range(3000)))
        == values.tolist()
    )


@pytest.mark.parametrize(
    ("name", "key", "text", "message"),
    [
        (
            "market-small",
            "traffic_trace",
            "a,b\n1,2\n,\n3,4\n",
            "1 empty rows, the first at line 3",
        ),
        ("mesh-auction", "routers_file", "X,Y\n0.12,52.2\n0.18,52.24\n", "if they are degrees"),
        ("mesh-auction", "routers_file", "id,x,y\n1,0,0\n2,50,0\n", "numbered from 0 by row"),
        (
            "hotspot-small",
            "occupancy_trace",
            "time (ms),a,b\n" + "".join(f"{row},{row % 2},0\n" for row in range(10)),
            "see trace_time_unit",
        ),
    ],
    ids=range(4),
)
def test_a_likely_misreading_is_warned_of(tmp_path, name, key, text, message):
    (tmp_path / "a.csv").write_text(text)
    more = {"users": 2} if name == "market-small" else {}
    with pytest.warns(sa.InputWarning, match=message):
        sa.load(name, **{key: tmp_path / "a.csv"}, **more)
