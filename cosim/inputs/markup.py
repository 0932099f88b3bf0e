"""XML as a header and rows: ENTSO-E's price documents, and flat records such as GME's."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from cosim.errors import InputError


def xml_rows(text: str, path: Path) -> list[list[str]]:
    try:
        # The text is decoded already, whatever its declaration says.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not a table, nor valid XML ({error}). Expected CSV, Excel or JSON.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "Publication_MarketDocument":
        try:
            return _entsoe(root)
        except ValueError as error:
            raise InputError(f"{path}: is not an ENTSO-E document of prices ({error}).") from None
    records = [record for record in root if len(record) > 1 and not any(len(field) for field in record)]
    if len({record.tag for record in records}) != 1 or root.tag == "html":
        raise InputError(f"{path}: is not a table. Expected CSV, Excel (.xlsx), JSON, or XML with one kind of record.")
    fields = [{field.tag: field.text or "" for field in record} for record in records]
    keys = list(dict.fromkeys(key for record in fields for key in record))
    return [keys, *([record.get(key, "") for key in keys] for record in fields)]


def _entsoe(root: Element) -> list[list[str]]:
    rows = []
    for series in root.iter("TimeSeries"):
        about = [
            _text(series, "currency_Unit.name"),
            _text(series, "price_Measure_Unit.name"),
            _text(series, "in_Domain.mRID"),
            _text(series, "classificationSequence_AttributeInstanceComponent.position", ""),
        ]
        for period in series.iter("Period"):
            start, end = (datetime.fromisoformat(_text(period, name)) for name in ("start", "end"))
            resolution = _text(period, "resolution")
            if not (length := re.fullmatch(r"PT([1-9]\d*)([MH])", resolution)):
                raise ValueError(f"its resolution is {resolution}")
            step = timedelta(minutes=int(length[1]) * {"M": 1, "H": 60}[length[2]])
            prices = {int(_text(point, "position")): _text(point, "price.amount") for point in period.iter("Point")}
            # A curve of this type leaves out each point that repeats the one before.
            holds, price = _text(series, "curveType", "") == "A03", ""
            for index in range((end - start) // step):
                price = prices.get(index + 1, price if holds else "")
                times = (start + index * step, start + (index + 1) * step)
                rows.append([*(time.isoformat() for time in times), price, *about, resolution])
    # Resolutions are rival series only where they cover the same time, not where one follows the other.
    rivals = len({(row[0], *row[5:]) for row in rows}) > len({(row[0], *row[5:7]) for row in rows})
    rows = [[*row[:6], f"{row[6] and 'sequence '}{row[6]} {row[7] * rivals}"] for row in rows]
    return [["start", "end", "price", "currency", "unit", "area", "sequence"], *rows]


def _text(element: Element, tag: str, default: str | None = None) -> str:
    found = next((child.text for child in element.iter(tag)), None) or default
    if found is None:
        raise ValueError(f"a {element.tag} lacks {tag}")
    return found.strip()
