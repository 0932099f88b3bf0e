"""The headings under which people, EnergyPlus and cosim itself record each quantity."""

import re
from collections.abc import Sequence

from cosim.inputs.table import plain

_T = r"(?:t|temp|temperature)"
_IN, _OUT = (
    r"(?:i|in|int|indoor|inside|interior|internal|room|zone)",
    r"(?:out|ext|outdoor|outside|exterior|external|amb|ambient)",
)
_FLOW = r"(?:power|rate|energy|load|input|output)?"
# Patterns for a heading without its spaces, its zone and its unit. An earlier one is preferred to a later one.
HEADINGS = {
    "temperature": (
        "zoneairtemperature",
        "zonemeanairtemperature",
        rf"y?{_T}(?:air)?{_IN}|{_IN}(?:air)?{_T}|(?:raum|innen)temperatur",
        "temp|temperature|indoor|inside",
    ),
    "outdoor": (
        "siteoutdoorairdrybulbtemperature",
        rf"{_T}(?:air)?{_OUT}|{_OUT}(?:air)?(?:drybulb)?{_T}?|t[aeo]|oat|drybulb{_T}?|aussentemperatur",
    ),
    **{
        role: (
            f"zoneairsystemsensible{role}ingrate",
            f"zoneairsystemsensible{role}ingenergy",
            f"{role}ingenergytransfer",
            f"zoneidealloadszonesensible{role}ingrate",
            f"zoneidealloadszonesensible{role}ingenergy",
            rf"(?:zone|p|q|phi)?{role}(?:ing|er)?{_FLOW}|(?:p|q|phi)(?:{role[0]}|{role[:3]}){other}",
        )
        for role, other in (("heat", "|heizleistung"), ("cool", "|kuhlleistung"))
    },
    "gains": ("zonetotalinternaltotalheatingrate", "zonetotalinternaltotalheatingenergy", "(?:internal)?gains?"),
    "sun": (
        r"(?:sun|solar|(?:solar|global|globalhorizontal)?(?:ir)?radia(?:tion|nce))(?P<side>north|east|south|west)?"
        r"|ghi|[ipq]sol|ps|phis|globalstrahlung|site(?P<part>direct|diffuse)solarradiationrateperarea",
    ),
}


def heading_match(role: str, variable: str) -> tuple[int, re.Match[str]] | None:
    """The rank of the first of the role's patterns that fits, and its match."""
    word = plain(variable).replace(" ", "")
    return next(((rank, m) for rank, pattern in enumerate(HEADINGS[role]) if (m := re.fullmatch(pattern, word))), None)


def recognised_roles(variables: Sequence[str]) -> set[str]:
    return {role for role in HEADINGS for variable in variables if heading_match(role, variable)}
