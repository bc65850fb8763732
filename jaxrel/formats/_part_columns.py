"""What each column of a parts list holds, by headers such as "MTBF (h)" and "Test interval"."""

import re
from fractions import Fraction
from typing import NamedTuple

from jaxrel.formats._unit_names import Dimension, Unit, unit_named

# In the order in which they are preferred, where a row gives its rate in several ways.
DIMENSIONS: dict[str, Dimension | None] = {
    "p": "share",
    "q": "share",
    "exponential": "rate",
    "fit": "rate",
    "mttf": "time",
    "mtbf": "time",
    "shape": None,
    "scale": "time",
    "rate": "rate",
    "phases": None,
    "mu": None,
    "sigma": None,
    "mttr": "time",
    "test_interval": "time",
    "test_coverage": "share",
    "dormancy": "share",
}
_SPELLINGS = {
    **{key.replace("_", " "): key for key in DIMENSIONS},
    **dict.fromkeys(("failure rate", "lambda", "\N{GREEK SMALL LETTER LAMDA}"), "rate"),
    **dict.fromkeys(("fits", "fit rate"), "fit"),
    **dict.fromkeys(("repair time", "mean time to repair"), "mttr"),
    "mean time to failure": "mttf",
    "mean time between failures": "mtbf",
    "proof test interval": "test_interval",
    "proof test coverage": "test_coverage",
    "dormancy factor": "dormancy",
    **{f"weibull {key}": key for key in ("shape", "scale")},
    **{f"erlang {key}": key for key in ("rate", "phases")},
    **{f"lognormal {key}": key for key in ("mu", "sigma")},
}
_STEM = "|".join(
    spelling.replace(" ", "[ _.-]?") for spelling in sorted(_SPELLINGS, key=len, reverse=True)
)
_HEADER = re.compile(rf"({_STEM})(?![^\W_])[\s,:]*(.*)", re.IGNORECASE | re.DOTALL)
_BY_LETTERS = {spelling.replace(" ", ""): key for spelling, key in _SPELLINGS.items()}


class Column(NamedTuple):
    """A header, its key, and what follows the key in it: its unit, or some other words."""

    header: str
    key: str
    rest: str

    @property
    def unit(self) -> Unit | None:
        """The header's unit, if it has one that suits its key."""
        words = self.rest.removeprefix("in ")
        # "MTBF / h" is how a physicist writes the unit, and "rate / h" how an engineer does.
        units = unit_named(words), unit_named(words.removeprefix("/").strip())
        return next((u for u in units if u and u.dimension == DIMENSIONS[self.key]), None)

    @property
    def holds_values(self) -> bool:
        return self.rest in ("", "-") or self.unit is not None

    @property
    def holds_units(self) -> bool:
        return self.rest.casefold() in ("unit", "units")

    @property
    def native(self) -> Fraction:
        """The factor of the unit in which a model file gives this key."""
        return Fraction(1, 10**9) if self.key == "fit" else Fraction(1)

    @property
    def native_name(self) -> str:
        names = {"time": "hours", "rate": "failures per hour", "share": "a share of 1"}
        return "FIT" if self.key == "fit" else names[DIMENSIONS[self.key] or "share"]


def column_of(header: str) -> Column | None:
    if not (match := _HEADER.fullmatch(header)):
        return None
    key = _BY_LETTERS.get(re.sub("[ _.-]", "", match[1].casefold()))
    rest = re.sub(r"^[(\[](.*)[)\]]$", r"\1", match[2].replace("_", " ").strip()).strip()
    return Column(header, key, rest) if key else None
