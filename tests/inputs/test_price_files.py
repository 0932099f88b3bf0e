"""Price files as people save them and as publishers export them."""

import json
from collections.abc import Callable
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from cosim.errors import InputError
from cosim.inputs.describe import describe, prices_csv
from cosim.inputs.price_units import unit_in

Write = Callable[..., Path]
TWO_HOURS = {"2024-01-15T12:00": 0.0455, "2024-01-15T13:00": -0.005}
SPRING = {"2024-03-31T00:00": 0.001, "2024-03-31T01:00": 0.002}
AUTUMN = {"2024-10-27T00:00": 0.001, "2024-10-27T01:00": 0.002, "2024-10-27T02:00": 0.003}
ENTSOE = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price\n"


def read(path: Path, **options: str) -> dict[str, float]:
    rows = [line.split(",") for line in prices_csv(path, **options).splitlines()[1:]]
    assert len({start for start, _ in rows}) == len(rows)
    return {start[:16]: float(price) for start, price in rows}


def workbook(path: Path, rows: list[list[object]]) -> Path:
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Values")
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "time,price [€/MWh]\n2024-01-15 13:00,45.5\n2024-01-15 14:00,-5\n",
        "sep=;\r\nZEIT;PREIS (CT/KWH)\r\n15.01.24 13:00;4,55\r\n;\r\n15.01.24 14:00;−0,5\r\n",
        "Prices in EUR/MWh\n15.01.2024\n\nt\tp\n1/15/2024 1:00 PM\t45.5\n1/15/2024 2:00 PM\t-5\nMean\t20\n",
        "date,time,price\n,,EUR/kWh\n15-Jan-2024,14:00,-5e-3\n15-Jan-2024,13:00,.0455\n",
        'from,to,price_eur_mwh\n15/01/2024 13:00,15/01/2024 14:00,"45,5"\n15/01/2024 14:00,15/01/2024 15:00,-5',
        "Datum;Anfang;Ende;€/MWh\n15. Januar 2024;13:00;14:00;45,5\n15. Januar 2024;14:00;15:00;-5\n",
        "time|value|unit\n2024-01-15T12:00:00.000Z|45,5|EUR/MWh\n2024-01-15T14:00+01:00|-5|EUR/MWh\n",
        "timestamp,priceEurPerMWh\n1705320000,45.5\n1705323600,-5\n",
        "time,EUR/MWh\n45306.5416666667,45.5\n45306.5833333333,-5\n",
        "Date;Time;Price\n-;-;EUR/MWh\n20.240.115;13:00;45,5\n20.240.115;14:00;-5\n",
        "# EUR/MWh\n202401151300 45.5\n202401151400 -5\n",
        "hour ending,load MW,EUR/MWh\n2024-01-15 14:00,7,45.5\n2024-01-15 15:00,8,-5\n",
        "day,hour,EUR/MWh\n2024-01-15,13-14,45.5\n2024-01-15,14-15,-5\n",
    ],
)
def test_spellings(write: Write, text: str) -> None:
    assert read(write(text), timezone="europe/rome") == TWO_HOURS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write: Write, encoding: str) -> None:
    text = "Zeit (UTC);€/MWh\r15.01.2024 12:00;45,5\r15.01.2024 13:00;-5\r"
    assert read(write(text, encoding=encoding)) == TWO_HOURS


@pytest.mark.parametrize(
    ("heading", "currency", "divisor"),
    [
        ("p_eur_kwh", "EUR", 1),
        ("GR EUR/MWh", "EUR", 1000),
        ("€/kWh zone C", "EUR", 1),
        ("c€/kWh", "EUR", 100),
        ("p/kWh", "GBP", 100),
        ("SpotPriceDKK per MWh", "DKK", 1000),
        ("price per kWh in cents", "", 100),
    ],
)
def test_units(heading: str, currency: str, divisor: int) -> None:
    unit = unit_in(heading)
    assert unit is not None
    assert (unit.currency, unit.divisor) == (currency, divisor)


@pytest.mark.parametrize("heading", ["¢æ/MWh", "centavos/kWh", "EUR/100 kWh", "kWh", "€/MWh or €/kWh"])
def test_unknown_units(heading: str) -> None:
    assert unit_in(heading) is None


def test_excel_dates_and_times(tmp_path: Path) -> None:
    day = datetime(2024, 1, 15)
    rows = [
        ["Tariff"],
        [],
        [None, "Date", "Time", "€/MWh"],
        [None, day, time(13), 45.5],
        [None, day, time(14), -5],
    ]
    assert read(workbook(tmp_path / "a.xlsx", rows), timezone="UTC+1") == TWO_HOURS


def test_our_own_output_reads_back(write: Write) -> None:
    text = "time_utc,price_per_kwh\n2024-01-15T12:00:00Z,0.0455\n2024-01-15T13:00:00Z,-0.005\n"
    assert prices_csv(write(text)) == text


@pytest.mark.parametrize(("day", "hours", "first"), [(20240331, 23, "03-30T23"), (20241027, 25, "10-26T22")])
def test_gme_counts_the_hours_of_the_civil_day(tmp_path: Path, day: int, hours: int, first: str) -> None:
    rows = [[" Data/Date\n(YYYYMMDD)", "Ora\n/Hour", "PUN", "NORD"]]
    path = workbook(tmp_path / "a.xlsx", rows + [[day, n, n, 0] for n in range(1, hours + 1)])
    start = datetime.fromisoformat(f"2024-{first}")
    assert read(path) == {f"{start + timedelta(hours=n):%Y-%m-%dT%H:%M}": (n + 1) / 1000 for n in range(hours)}
    assert set(read(path, column="nord").values()) == {0}


def test_gme_quarter_hours(write: Write) -> None:
    text = "Data;Ora;Periodo;PUN\n" + "".join(f"02/10/2025;{n // 4 + 1};{n + 1};{n},5\n" for n in range(6))
    assert read(write(text))["2025-10-01T23:15"] == 0.0055


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Polen [€/MWh] Originalauflösungen\n"
            "31.03.2024 01:00;30.03.2024 02:00;1,00;-\n31.03.2024 03:00;31.03.2024 04:00;2,00;-\n",
            SPRING,
        ),
        (
            "Start date;End date;Belgium [€/MWh] Calculated resolutions\n"
            "Oct 27, 2024 2:00 AM;Oct 27, 2024 3:00 AM;1.00\nOct 27, 2024 2:00 AM;Oct 27, 2024 3:00 AM;2.00\n"
            "Oct 27, 2024 3:00 AM;Oct 27, 2024 4:00 AM;1,003.00\n",
            AUTUMN | {"2024-10-27T02:00": 1.003},
        ),
        (
            '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"\n'
            '"31.03.2024 01:00 - 31.03.2024 02:00","1","EUR"\n"31.03.2024 02:00 - 31.03.2024 03:00","",""\n'
            '"31.03.2024 03:00 - 31.03.2024 04:00","2","EUR"\n',
            SPRING,
        ),
        (
            ENTSOE + "27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET),BZN|FR,Without sequence,1,,\n"
            "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00,BZN|FR,Without sequence,2,,\n"
            "27/10/2024 03:00:00 - 27/10/2024 04:00:00,BZN|FR,Without sequence,3,,\n",
            AUTUMN,
        ),
    ],
)
def test_publishers_on_the_days_when_clocks_change(write: Write, text: str, expected: dict[str, float]) -> None:
    assert read(write(text)) == expected
    assert "gaps       none" in describe(write(text))


def entsoe_xml(*series: tuple[str, str, dict[int, float]]) -> str:
    parts = (
        "<TimeSeries><in_Domain.mRID>10YAT</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType><Period><timeInterval>"
        "<start>2024-07-14T22:00Z</start><end>2024-07-15T00:00Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>"
        + "".join(f"<Point><position>{n}</position><price.amount>{p}</price.amount></Point>" for n, p in points.items())
        + "</Period></TimeSeries>"
        for curve, resolution, points in series
    )
    return f'<Publication_MarketDocument xmlns="urn:iec62325.351">{"".join(parts)}</Publication_MarketDocument>'


@pytest.mark.parametrize(
    "text",
    [
        "Data;Ora;€/MWh\n15/07/2024;1;40,500000\n15/07/2024;2;41,500000",
        '<?xml version="1.0" encoding="utf-8"?><NewDataSet><schema><element/></schema>'
        + "".join(
            f"<Prezzi><Data>20240715</Data><Ora>{n}</Ora><PUN>{39 + n},500</PUN><NORD>1,0</NORD></Prezzi>"
            for n in (1, 2)
        )
        + "</NewDataSet>",
        "FlowDate,Hour,Market,Zone,Price,Period\n20240715,1,MGP,PUN,40.5,0\n20240715,2,MGP,PUN,41.5,0",
        "Datum;Uhrzeit;Deutschland/Österreich/Luxemburg[Euro/MWh]\n15.07.2024;00:00;40,5\n15.07.2024;01:00;41,5",
        "DateTime\tResolutionCode\tAreaTypeCode\tMapCode\tPrice\tCurrency\tUpdateTime\n"
        "2024-07-14 22:00:00.000\tPT60M\tBZN\tAT\t40.5\tEUR\t2024-07-14 13:26:14.014\n"
        "2024-07-14 23:00:00.000\tPT60M\tBZN\tAT\t41.5\tEUR\t2024-07-14 13:26:14.014",
        "MTU (CET),Day-ahead Price [Currency/MWh]\n"
        "15.07.2024 00:00 - 15.07.2024 01:00,40.5 EUR\n15.07.2024 01:00 - 15.07.2024 02:00,41.5 EUR",
        "14.07.2024 00:00 - 16.07.2024 00:00 - UTC,\n13.07.2024,\nMTU,BZN|AT\n,Day-ahead Price\n,[EUR/MWh]\n"
        "23:00 - 00:00,-\n14.07.2024,\nMTU,BZN|AT\n,Day-ahead Price\n,[EUR/MWh]\n"
        "22:00 - 23:00,40.5\n23:00 - 00:00,41.5",
        entsoe_xml(("A01", "PT60M", {1: 40.5, 2: 41.5})),
    ],
)
def test_publishers_other_layouts(write: Write, text: str) -> None:
    path = write(text)
    assert read(path) == {"2024-07-14T22:00": 0.0405, "2024-07-14T23:00": 0.0415}
    assert "EUR/kWh" in describe(path)


def test_entsoe_xml_leaves_out_repeats_only_where_it_says_so(write: Write) -> None:
    path = write(entsoe_xml(("A03", "PT30M", {1: 1, 3: 2}), ("A01", "PT15M", {1: 3, 3: 4})))
    assert list(read(path, column="PT30M").values()) == [0.001, 0.001, 0.002, 0.002]
    assert read(path, column="PT15M") == {"2024-07-14T22:00": 0.003, "2024-07-14T22:30": 0.004}
    with pytest.raises(InputError, match="--column"):
        read(path)


def test_smard_json(write: Write) -> None:
    path = write(json.dumps({"meta_data": {}, "series": [[1705320000000, 45.5], [1705323600000, -5]]}))
    assert read(path, unit="EUR/MWh") == TWO_HOURS


def test_stacked_auctions_need_a_choice(write: Write) -> None:
    rows = (f"02/01/2025 01:00:00 - 02/01/2025 01:15:00,BZN|AT,Sequence {n},{n},,\n" for n in (1, 2))
    path = write(ENTSOE + "".join(rows))
    with pytest.raises(InputError, match="--column: 'Sequence 1'; 'Sequence 2'"):
        read(path)
    assert read(path, column="sequence 2") == {"2025-01-02T00:00": 0.002}


def test_awattar(write: Write) -> None:
    record = {"start_timestamp": 1705320000000, "end_timestamp": 1705323600000, "marketprice": -500}
    path = write(json.dumps({"object": "list", "data": [record | {"unit": "Eur/MWh"}]}))
    assert read(path) == {"2024-01-15T12:00": -0.5}


def test_a_change_of_resolution_is_no_gap_but_a_missing_row_is(write: Write) -> None:
    times = "00:00 01:00 02:00 03:00 04:00 04:15 04:30 04:45 05:15 05:30"
    text = describe(write("t,EUR/MWh\n" + "".join(f"2025-10-01 {t},50\n" for t in times.split())))
    assert "6 of 15 min, 4 of 60 min" in text
    assert "1: 2025-10-01 05:00 to 2025-10-01 05:15" in text


def test_monthly_prices(write: Write) -> None:
    text = describe(write("t,EUR/kWh\n2024-02-01,0.2\n2024-03-01,0.3\n2024-04-01,0.2\n"), timezone="CET")
    assert "2024-01-31 23:00 to 2024-04-30 22:00 UTC" in text
    assert "gaps       none" in text


def test_day_and_month(write: Write) -> None:
    path = write("utc,EUR/MWh\n01/02/2024 22:00,1\n01/02/2024 23:00,2\n")
    with pytest.raises(InputError, match=r"line 2.*01 February 2024 \(--date-order dmy\) or 02 January"):
        read(path)
    assert next(iter(read(path, date_order="mdy"))) == "2024-01-02T22:00"
    path = write(path.read_text() + "02/02/2024 00:00,3\n02/02/2024 01:00,4\n")
    assert next(iter(read(path))) == "2024-02-01T22:00"
    assert "day first" in describe(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,price\n2024-01-15 00:00,1\n2024-01-15 01:00,2", "unit of 'price'.*--unit"),
        ("t,load kWh\n2024-01-15 00:00,1\n2024-01-15 01:00,2", "--unit"),
        ("t,a €/MWh,b €/MWh\n2024-01-15 00:00,1,2\n2024-01-15 01:00,2,3", "several.*--column"),
        ("t,€/MWh\n2024-03-31 00:00,1\n2024-03-31 01:00,1\n2024-03-31 03:00,2", "line 4.*--timezone"),
        ("t,€/MWh\n2024-10-27 02:00,1\n2024-10-27 02:00,1\n2024-10-27 03:00,2", "line 3.*--timezone"),
        ("t CET,€/MWh\n2024-03-31 01:00,1\n2024-03-31 02:00,2", "line 3.*day lacks.*--timezone"),
        ("day,hour,€/MWh\n2024-10-27,24,1\n2024-10-27,25,2", "25 hours.*--timezone"),
        ("t,€/MWh\n2024-01-15 00:00,1\n2024-01-15 01:00,2\n2024-01-15 01:00,3", "line 4: repeats"),
        ("t,€/MWh\n2024-01-15 00:00,45,5\n2024-01-15 01:00,46,5", "line 2: has 3 fields"),
        ("t;€/MWh\n2024-01-15 00:00;1,234\n2024-01-15 01:00;999", "1.234 or 1234"),
        ("t;€/MWh\n2024-01-15 00:00;1,5\n2024-01-15 01:00;2,5\n2024-01-15 02:00;2.5", "line 4.*'2.5'"),
        ("t,€/MWh\n2024-01-15 00:00,1\n2024-01-15 01:00,ten", "line 3.*'ten'"),
        ("t,€/MWh\n2023-02-28 00:00,1\n2023-02-29 00:00,2", "line 3.*2023-02-29"),
        ("t,€/MWh\n2024-01-15 00:00,1\n2024-01-15 01:00,1\n2024-01-15 O2:00,2", "line 4"),
        ("t,€/MWh,currency\n2024-01-15 00:00,1,PLN\n2024-01-15 01:00,2,EUR", "'EUR' after 'PLN'"),
        ("t,€/MWh\n", "no rows"),
        ("t,price per kWh\n2024-01-15 00:00,25p\n2024-01-15 01:00,26p", "'25p'"),
        ("<html><body><p>a</p><p>b</p></body></html>", "not a table"),
        ("", "empty"),
        ('{"data": [', "not valid JSON"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_refusals_name_the_file_and_the_cause(write: Write, text: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"input\.csv.*{message}"):
        describe(write(text))


@pytest.mark.parametrize("option", [{"unit": "EUR"}, {"unit": "bananas/kWh"}, {"timezone": "Rome"}, {"column": "x"}])
def test_bad_options(write: Write, option: dict[str, str]) -> None:
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        describe(write("t,€/MWh\n2024-01-15 00:00,1\n2024-01-15 01:00,2"), **option)


@pytest.mark.parametrize(
    ("name", "rows", "mean"),
    [
        ("gme-2018.xlsx", 8760, 0.06131),
        ("entsoe-pl-2022.csv", 8760, 0.16672),
        ("awattar-at-2023-07-02.json", 24, -0.01732),
    ],
)
def test_publishers_files(real_data: Path, name: str, rows: int, mean: float) -> None:
    prices = read(real_data / "prices" / name)
    assert len(prices) == rows
    assert sum(prices.values()) / rows == pytest.approx(mean, abs=5e-6)


def test_smard_and_entsoe_agree_on_north_italy(real_data: Path) -> None:
    smard = read(real_data / "prices/smard-2024-2026.csv", column="Italien (Nord)")
    entsoe = read(real_data / "prices/entsoe-it-north-2025-15min.csv")
    assert len(entsoe) == 106 * 96 - 4
    assert entsoe == {start: smard[f"{start[:14]}00"] for start in entsoe}
