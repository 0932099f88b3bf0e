"""The options that several commands share, and the changes to a study that they stand for."""

from typing import Annotated, Any

import typer

from cosim.errors import InputError

Source = Annotated[str, typer.Argument(metavar="CASE|STUDY.toml", help="A bundled case or a study file.")]
Start = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first day.")]
Days = Annotated[int | None, typer.Option(help="How many days.")]
Weather = Annotated[str | None, typer.Option(metavar="FILE", help="An EPW file, or the name of a bundled one.")]
Prices = Annotated[str | None, typer.Option(metavar="FILE", help="Times and prices, or a market's export.")]
Column = Annotated[str | None, typer.Option(help="The price column, where there are several.")]
Timezone = Annotated[str | None, typer.Option(help="The zone of the price file's times, such as Europe/Rome.")]
Unit = Annotated[str | None, typer.Option(help="The price file's unit, such as EUR/MWh.")]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, where the price file's dates could be either.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study.")]


def changes(
    settings: list[str] | None,
    start: str | None = None,
    days: int | None = None,
    weather: str | None = None,
    prices: str | None = None,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
) -> dict[str, Any]:
    from cosim.api import parse_value

    given = {"start": start, "days": days, "weather": weather, "prices.file": prices, "prices.column": column}
    given |= {"prices.timezone": timezone, "prices.unit": unit, "prices.date_order": date_order}
    result: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set {setting}: takes KEY=VALUE, such as building.floors=2.")
        result[key.strip()] = parse_value(value.strip())
    return result
