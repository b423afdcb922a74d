"""Units as chemists type them, turned into ones that pint reads."""

import re
import unicodedata
from functools import cache
from typing import Any

from bioavail.errors import InputError

ANY_UNIT = "?"  # stands for a unit that only the data will tell

_SPELLINGS = {
    "pg": "pg",
    "ng": "ng nanogram nanograms",
    "ug": "ug mcg microgram micrograms",
    "mg": "mg milligram milligrams",
    "g": "g gram grams",
    "kg": "kg kilogram kilograms",
    "nL": "nl",
    "uL": "ul",
    "mL": "ml cc",
    "L": "l liter liters litre litres",
    "um": "um micron microns",
    "cm": "cm",
    "m": "m",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours std stunden",
    "d": "d day days tag tage dat jours",
    "week": "wk wks week weeks",
    "month": "mo month months",
    "year": "a y yr yrs year years",
    "mol": "mol mole",
    "mmol": "mmol",
    "umol": "umol",
    "nmol": "nmol",
    "pmol": "pmol",
    "dpm": "dpm",
    "Bq": "bq",
    "kBq": "kbq",
    "uCi": "uci",
    "nCi": "nci",
    "Pa": "pa",
    "atm": "atm",
    "degC": "degc celsius",
    "percent": "% pct percent",
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Only their capitals tell these from lengths, from each other and from milligrams.
_MOLAR = ("M", "mM", "uM", "nM", "pM")
_CASED = (*_MOLAR, "MBq", "mBq", "mCi")
_LAB_UNITS = {*_SPELLINGS, *_CASED, "tonne"}
_MEGAGRAM = re.compile(r"(?<=g)\s*[/ ]\s*Mg\b|^Mg\s*[/ ]\s*m\^?-?3")
_CYRILLIC = {"нг": "ng", "мкг": "ug", "мг": "mg", "г": "g", "кг": "kg", "мл": "mL", "л": "L", "ч": "h", "сут": "d"}
_PARTS_PER = {"ppm": "mg", "ppb": "ug", "ppt": "ng"}
_BASIS = re.compile(
    r"[\s,_-]*\(?(?:(?<![a-z])|(?<=kg))(?:dwt\.?|d\.s\.?|d\.?\s?[wm]\.?|t[sm]|(?:oven[\s_-]*)?dry(?:[\s_-]*(?:weight|wt\.?|mass|matter|basis))?"
    r"|soil|sediment|fib(?:re|er)|pom|pdms|w/w)(?![a-z])\)?",
    re.I,
)
_WET = re.compile(
    r"(?:(?<![a-z])|(?<=kg))(?:[wf]\.?w\.?|wwt|wet|fresh|as received)(?![a-z])(?:[\s_-]*(?:weight|wt\.?|mass))?", re.I
)
_APPLIED = re.compile(r"(%|percent|pct)[\s_]*(of[\s_]*)?(the\s*)?(applied|ar|initial|spiked?|dose|added)\b.*", re.I)
_FACTOR = re.compile(
    r"\s*([/*]?)\s*([A-Za-z%]+(?:_[A-Za-z]+)*|1(?![\d.]))(?:\s*(?:\^|\*\*)\s*\(?(-?\d+)\)?|\s?(-\d)|(\d))?"
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@cache
def registry() -> Any:
    """pint's unit registry, with dpm added."""
    import pint

    known: Any = pint.UnitRegistry()
    known.define("dpm = count / minute")
    return known


@cache
def _factors(text: str) -> tuple[tuple[str, int], ...]:
    """Each named unit with its power, uncancelled: mg/kg is not a plain number, though pint thinks so."""
    rest = unicodedata.normalize("NFKC", text).replace("Â", "").replace("°C", "degC")
    rest = rest.translate(str.maketrans("μΜ−–·⋅×", "uu--***"))
    rest = re.sub("[а-я]+", lambda word: _CYRILLIC.get(word[0], word[0]), rest)
    rest = rest if rest.istitle() else _MEGAGRAM.sub(lambda unit: unit[0].replace("Mg", "tonne"), rest)
    rest = re.sub(r"(?<=g)[ -]?C(?=\s*/\s*m?[Ll]\b| m?[Ll]-1)", "", rest)  # DOC is given as carbon
    rest = re.sub(r"\bper\b", "/", _BASIS.sub("", _WET.sub("", rest)), flags=re.I)
    rest = re.sub(r"/\s*\(([^()/]*)\)", lambda m: "/" + "/".join(m[1].replace("*", " ").split()), rest)
    rest = re.sub(r"(?<=[A-Za-z\d])\.(?=[A-Za-z])", " ", rest).strip().rstrip(".")
    if rest.lower() in ("", "-", "1", "dimensionless", "fraction", "unitless"):
        return ()
    factors, position = [], 0
    while position < len(rest):
        match = _FACTOR.match(rest, position)
        is_cased = match and match[2] in _CASED and (match[2] not in _MOLAR or match[2] == rest)
        name = match and (match[2] if is_cased else _CANONICAL.get(match[2].lower(), match[2]))
        if not match or not (name == "1" or str(name).lower() in _PARTS_PER or _known(str(name))):
            raise InputError(f"'{text}' is not a unit that can be read. Write it like mg/kg, ug/L, d or 1/h.")
        power = int(match[3] or match[4] or match[5] or 1)
        if name != "1":
            factors.append((str(name), -power if match[1] == "/" else power))
        position = match.end()
    return tuple(factors)


def _known(name: str) -> bool:
    try:
        registry().Unit(name)
    except Exception:  # pint raises several unrelated types
        return False
    return True


def is_unit(text: str) -> bool:
    """Whether the text can be read as a unit."""
    try:
        return bool(_APPLIED.fullmatch(text.strip()) or _factors(text))
    except InputError:
        return False


def is_lab_unit(text: str) -> bool:
    """Stricter than `is_unit`, for guessing: to pint, many a word and sample code is a unit."""
    if not is_unit(text):
        return False
    return is_percent_of_applied(text) or all(
        (name in _LAB_UNITS or name.lower() in _PARTS_PER) and abs(power) <= 3 for name, power in _factors(text)
    )


def is_percent_of_applied(text: str) -> bool:
    """Whether the unit is a percentage of the applied amount."""
    return bool(_APPLIED.fullmatch(text.strip()))


@cache
def tidy(text: str, like: str = "") -> str:
    """A spelling that pint reads. `like` settles what ppm means."""
    if text == ANY_UNIT:
        return text
    factors = _factors("%" if is_percent_of_applied(text) else text)
    if factors and factors[0][0] in _MOLAR and like not in ("", ANY_UNIT) and kind(like) == kind("m"):
        return factors[0][0].lower()  # a radius in uM is in micrometres
    if len(factors) == 1 and (mass := _PARTS_PER.get(factors[0][0].lower())):
        for candidate in (f"{mass}/kg", f"{mass}/L"):
            if like not in ("", ANY_UNIT) and kind(candidate) == kind(like):
                return candidate
        raise InputError(f"'{text}' does not say per what. Write {mass}/kg or {mass}/L.")
    above = "*".join(name + f"^{power}" * (power != 1) for name, power in factors if power > 0)
    below = "".join(f"/{name}" + f"^{-power}" * (power != -1) for name, power in factors if power < 0)
    return (above or "1" * bool(below)) + below


def _spelled(dimension: Any) -> str:
    return " ".join(f"{name}^{power:g}" for name, power in sorted(dimension.items()))


@cache
def kind(unit: str) -> str:
    """The dimension, with ratios such as mass per mass told from plain numbers."""
    dimension = registry().Unit(unit).dimensionality
    if dimension:
        return _spelled(dimension)
    above = "*".join(f"{name}^{power}" for name, power in _factors(unit) if power > 0)
    cancelled = registry().Unit(above).dimensionality
    return f"ratio of {_spelled(cancelled)}" if cancelled else "number"


@cache
def is_per_wet_mass(unit: str) -> bool:
    """Whether the unit says that it refers to wet mass."""
    return bool(_WET.search(unit))


@cache
def is_activity(unit: str) -> bool:
    """Whether it counts decays, as DPM and Bq/mL do. To pint they are rates like any other."""
    return (
        is_unit(unit)
        and not is_percent_of_applied(unit)
        and any(re.fullmatch(r"dpm|.?Bq|.?Ci", name) for name, _ in _factors(unit))
    )


@cache
def _molar_power(unit: str, target: str) -> int:
    """1 if the unit needs a molar mass to become the target, -1 if the target needs one to become it, or else 0."""
    if ANY_UNIT in (unit, target) or target in ("", "kg/kg"):
        return 0
    source, wanted, molar = (registry().Unit(name).dimensionality for name in (unit, target, "g/mol"))
    return 1 if source * molar == wanted else -1 if wanted * molar == source else 0


def needs_molar_mass(unit: str, target: str) -> bool:
    """Whether one of the two counts moles where the other counts mass."""
    return bool(_molar_power(tidy(unit, target), target))


@cache
def _line(unit: str, target: str, molar_mass: float | None = None) -> tuple[float, float]:
    """Slope and offset of the conversion."""
    if target == ANY_UNIT:
        return 1.0, 0.0
    source = tidy(unit, target)
    if is_per_wet_mass(unit) and target == "mg/kg":
        raise InputError(f"'{unit}' is per wet mass, but the model needs dry mass. Convert it to {target} dry soil.")
    if power := _molar_power(source, target):
        if molar_mass is None:
            raise InputError(
                f"'{unit}' needs the compound's molar mass to become {target}. For data and parameters, name a "
                "compound of the table; for data, `fill: {molar_mass: ... g/mol}` does too. Or give it by mass."
            )
        one = registry().Quantity(1.0, source) * registry().Quantity(molar_mass, "g/mol") ** power
        return float(one.to(target).magnitude), 0.0
    # A share by mass, such as organic matter, may be a plain number or a percentage.
    share = target == "kg/kg" and kind(source) == "number"
    if not share and kind(source) != kind(target):
        if not source:
            raise InputError(f"the unit is missing. Add one, such as {target}.")
        wanted = f"a unit like {target}" if target else "a plain number"
        raise InputError(f"'{unit}' is the wrong kind of unit. Give {wanted}.")
    zero, one = (float(registry().Quantity(value, source).to(target).magnitude) for value in (0.0, 1.0))
    return one - zero, zero


def convert(value: Any, unit: str, target: str, molar_mass: float | None = None) -> Any:
    """A number or an array in the target unit. With a molar mass in g/mol, moles and masses convert to each other."""
    slope, offset = _line(unit, target, molar_mass)
    converted = value * slope + offset
    # Rounding makes 98280 ug/kg and 98.28 mg/kg the same float, and so the same calibration.
    return float(f"{converted:.13g}") if isinstance(converted, float) else converted


def convert_difference(value: float, unit: str, target: str) -> float:
    """Convert a difference, such as an sd, to which the offset between temperature scales does not apply."""
    return float(f"{value * _line(unit, target)[0]:.13g}")


def split_quantity(raw: object) -> tuple[float, str]:
    """'30 d' as (30.0, 'd')."""
    text = str(raw).strip().replace("−", "-")
    if re.match(r"[-+]?\d+,\d", text):
        raise InputError(f"'{raw}' has a comma in its number. Write it with a decimal point and no separators.")
    match = re.fullmatch(rf"({_NUMBER})\s*(.*)", text, re.S)
    if not match or abs(float(match[1])) == float("inf"):
        raise InputError(f"'{raw}' is not a number with a unit. Write it like '30 d' or '0.15'.")
    return float(match[1]), match[2]


def quantity(raw: object, target: str, molar_mass: float | None = None) -> float:
    """The value of a text such as "5 mg/kg" in the unit `target`."""
    return convert(*split_quantity(raw), target, molar_mass)


def with_unit(value: float, unit: str, digits: int = 6) -> str:
    """A value as text, to `digits` significant digits, with its unit. kg/kg is left out."""
    return f"{value:.{digits}g} {'' if unit == 'kg/kg' else unit}".strip()


def product(*powers: tuple[str, int]) -> str:
    """The unit of a product of powers, with equal names cancelled."""
    if any(unit == ANY_UNIT for unit, _ in powers):
        return ANY_UNIT
    total: dict[str, int] = {}
    for unit, outer in powers:
        for name, power in _factors(unit):
            total[name] = total.get(name, 0) + power * outer
    return tidy(" ".join(f"{name}^{power}" for name, power in total.items() if power))
