"""Readings as data loggers and their owners write them."""

import pytest

from ltcds_host.common.errors import InputError
from ltcds_host.inputs.readings import field_names, read_readings

TOA5 = """"TOA5","bog","CR1000X","4471","CR1000X.Std.06","CPU:bog.CR1X","20311","Hourly"
"TIMESTAMP","RECORD","Peat_Avg(1)","Peat_Avg(2)","Level","Note"
"TS","RN","furlongs","furlongs","10 mm","text"
"","","Avg","Avg","Smp","Smp"
"2024-10-02 06:00:00",311,4.10,5.2,"NAN","dry"
"2024-10-02 07:00:00",312,"-INF",-7999,17,"wet"
"""
HOBO = """"Plot Title: Bog, 2"
"#","Date Time, GMT-04:00","Temp, °F (LGR S/N: 77, SEN S/N: 77)","Intensity, Lux (LGR S/N: 77, \
SEN S/N: 77)","Coupler Attached (LGR S/N: 77)","End Of File (LGR S/N: 77)"
1,10/02/24 06:00:00 AM,41.250,0.0,Logged,
2,10/02/24 06:04:10 AM,,,Logged,
3,10/02/24 07:00:00 AM,42.125,"11,022.3"
4,10/02/24 07:10:31 AM,,,,Logged
"""
TOMST = """7;02.10.2024 06:00:00;8;4,125;-200;3,5;2210;202;0;
8;02.10.2024 06:15:00;8;4;5,0625;3,25;2214;202;0;
"""


@pytest.mark.parametrize(
    "text", [TOA5, TOA5.replace('"', ""), TOA5.replace(",", ";"), TOA5.replace("\n", " \n")]
)
def test_toa5_has_four_lines_of_header_and_its_own_marks_of_failure(saved, text):
    rows = read_readings(saved(text), ["Peat_Avg(1)", "Peat_Avg(2)", "level"])
    assert rows == [("4.10", "5.2", None), (None, None, "17")]


def test_toa5_files_can_be_joined_end_to_end(saved):
    assert read_readings(saved(TOA5 * 2), ["5"]) == [(None,), ("17",)] * 2


def test_toa5_without_times_or_units_loses_no_row(saved):
    text = '"TOA5","a","CR6"\n"p","q"\n"",""\n"Smp","Smp"\n"NAN","NAN"\n1,2\n'
    assert read_readings(saved(text), "pq") == [(None, None), ("1", "2")]


def test_a_hobos_events_are_not_samples(saved):
    rows = read_readings(saved(HOBO), ["temp", "Intensity"])
    assert rows == [("41.250", "0.0"), ("42.125", "11022.3")]


def test_a_hobos_row_may_lack_its_events_but_not_its_values(saved):
    with pytest.raises(InputError, match="line 7: the row has 3 cell"):
        read_readings(saved(HOBO + "5,10/02/24 08:00:00 AM,43.1\n"), ["Temp"])


def test_a_hobos_channel_is_known_by_what_it_measures(saved):
    text = "#,Date-Time (CEST),Ch:1 - Temperature (°C),End of File\n1,10/02/2024 06:00,4.5,\n"
    assert read_readings(saved(text + "2,10/02/2024 06:01,,Logged\n"), ["Temp"]) == [("4.5",)]


@pytest.mark.parametrize("fields", [["4", "5", "7"], ["T1", "T2", "moisture"]])
def test_tomsts_columns_have_names_and_its_absent_sensors_no_values(saved, fields):
    assert read_readings(saved(TOMST), fields) == [("4.125", None, "2210"), ("4", "5.0625", "2214")]
    assert field_names(saved(TOMST), fields) == ["T1", "T2", "moisture"]


@pytest.mark.parametrize(
    ("text", "fields", "names", "first"),
    [
        ("a,3,2\nb,2,3\n", "3,2", "column_3,column_2", "2,3"),
        ("0,9,8\n1,2,3\n2,5,6\n", "3,2", "column_3,column_2", "8,9"),
        ("9,8,7\n", "column_2", "column_2", "8"),
        ("9,8\n", "dry=2,wet = 1", "dry,wet", "8,9"),
        ("time,Depth (cm),Depth (m),RH %\n09:00,1,2,3\n", "2,4", "column_2,RH", "1,3"),
        ("time,air,rh\n,°C,%\n09:00,1,2\n", "3,2", "rh,air", "2,1"),
        ("time,Temperature\n09:00,1\n", "air_c=temp", "air_c", "1"),
        ("time,3,2\n09:00,7,8\n", "2,3", "2,3", "8,7"),
        ("5,10\n7,8\n", "10", "10", "8"),
        ("7,8\n", "5,10", "5,10", "7,8"),
        ("a=b,b\n1,2\n", "a=b", "a=b", "1"),
    ],
)
def test_a_field_picks_by_number_or_renames_unless_a_column_has_that_name(
    saved, text, fields, names, first
):
    path = saved(text)
    assert field_names(path, fields.split(",")) == names.split(",")
    assert read_readings(path, fields.split(","))[0] == tuple(first.split(","))


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Rain rate (mm/h),Rain (mm)", "rain"),
        ("Rain rate,Rain [mm]", "rain"),
        ('Rainfall,"Rain, mm"', "rain"),
        ("Rainfall,Rain_Tot", "rain"),
        ("Wind,Rainfall", "rain"),
        ("T10,T1avg", "t1"),
        ("Vent,Humidite\u0301 %", "humidité"),
    ],
)
def test_a_name_picks_the_column_that_it_fits_best(saved, header, field):
    assert read_readings(saved(f"{header}\n1,2\n"), [field]) == [("2",)]


@pytest.mark.parametrize(
    "units", [",°C,%", "hh:mm,[K],[-]", "UTC,,ppm", "-,-,-", ",degC,1/s\n,Avg,Max", "units,m,m"]
)
def test_rows_of_units_are_not_samples(saved, units):
    assert read_readings(saved(f"time,a,b\n{units}\n09:00,1,2\n"), "ab") == [("1", "2")]


def test_a_first_sample_without_values_is_not_taken_for_units(saved):
    assert read_readings(saved("a,b\nN/A,n/a\n1,2\n"), "ab") == [(None, None), ("1", "2")]


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        (TOA5, ["Peat"], r"2 columns .* 3 'Peat_Avg\(1\)', 4 'Peat_Avg\(2\)'.* 'Peat=3'"),
        (TOA5, ["Levle"], "line 2: .* Did you mean 'level'"),
        (TOMST, ["0"], "no column 0. They are 1 'index'"),
        ("1,2,3\n", ["4"], "no column 4. They are 1 '1', 2 '2', 3 '3'"),
        ("time,a\n09:00,-\n09:05,1\n", "a", "line 2: '-' in the column 'a'"),
        ("time,a\n09:00,1\nTotal,1\n", "a", "line 3: 'Total' looks like a summary"),
        (HOBO[: HOBO.index("1,10/")], ["Temp"], "line 2: there are no rows"),
        ("a,b\nerror,-\n1,2\n", "a", "line 2: 'error'"),
        ("a,b\n1,2\n°C,%\n", "a", "line 3: '°C'"),
        ("Rainfall log\nid,wind\n1,2\n", ["rain"], "there is no column 'rain'"),
        ("Rain log\nid wind\n1 2\n", ["rain"], "line 2"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_told_is_refused(saved, text, fields, message):
    with pytest.raises(InputError, match=message):
        read_readings(saved(text), fields)
