"""Systems whose components are repaired or tested: availability, PFDavg and frequency."""

import numpy as np

from jaxrel._text import shown
from jaxrel.analyses._results import Curve, Group, Number, Verdict
from jaxrel.analyses._table import analysis
from jaxrel.errors import JaxrelError, ModelError
from jaxrel.laws._lifetimes import is_restored, is_tested
from jaxrel.measures._course import Course
from jaxrel.models._figures import figure
from jaxrel.models._system import System

_CURVE_POINTS = 400
_DEFAULT_WORK = 2**21  # tests times components, past which a mean has to be asked for
# IEC 61508-1, tables 2 and 3: the figure must be below this for SIL 1, a tenth of it for SIL 2, ...
_SIL_1 = {"low": 1e-1, "high": 1e-5}
_BANDS = ("none", "SIL 1", "SIL 2", "SIL 3", "SIL 4")

_FIGURES = {
    "availability": ("Availability", "probability", "The system is up with probability {}."),
    "unavailability": ("Unavailability", "probability", "The system is down with probability {}."),
    "mean_unavailability": (
        "Mean unavailability (PFDavg)",
        "probability",
        "Over the mission, the mean unavailability is {}.",
    ),
    "steady_unavailability": (
        "Steady unavailability",
        "probability",
        "In the long run, the unavailability is {}.",
    ),
    "failure_frequency": (
        "Failure frequency",
        "per unit of time",
        "The system fails at a rate of {}.",
    ),
    "expected_failures": (
        "Expected failures",
        "failures",
        "The mission has {} failures on average.",
    ),
    "mean_up_time": ("Mean up time", "time", "The system runs for {} between failures."),
    "mean_down_time": ("Mean down time", "time", "An outage lasts {} on average."),
}


def _add_row(name: str, title: str, unit: str, says: str) -> None:
    @analysis(System, name, title=title, unit=unit, says=says)
    def row(system: System) -> Number:
        return Number(figure(system, name))


for _name, _words in _FIGURES.items():
    _add_row(_name, *_words)


@analysis(System, title="Safety integrity")
def safety_integrity(system: System) -> Group:
    """The bands of IEC 61508 for a low and for a high demand, with the time in hours."""
    pfd = figure(system, "mean_unavailability")
    with np.errstate(invalid="ignore"):
        pfh = figure(system, "expected_failures") / np.asarray(system.time)
    low, high = _band(pfd, "low"), _band(pfh, "high")
    says = "PFDavg is {}."
    if isinstance(low, str):
        hourly = f"{shown(float(pfh))} failures per hour ({_worded(high)})"
        says = f"PFDavg is {{}} ({_worded(low)}), with {hourly}."
    parts = {
        "pfd_avg": Number(pfd, title="PFDavg"),
        "low_demand": Verdict(low, title="Band for low demand"),
        "pfh": Number(pfh, title="Failures per hour"),
        "high_demand": Verdict(high, title="Band for high demand"),
    }
    return Group(parts, "pfd_avg", says=says)


def _band(value: np.ndarray, demand: str) -> str | list[str]:
    limits = [float(f"{_SIL_1[demand] / 10**k:.0e}") for k in range(4)]
    return np.array(_BANDS)[(np.asarray(value)[..., None] < limits).sum(-1)].tolist()


def _worded(band: str | list[str]) -> str:
    return "in no SIL band" if band == "none" else f"in the band of {band}"


@analysis(System, title="Unavailability over time", unit="probability")
def unavailability_curve(system: System) -> Curve:
    """From 0 to the mission time, with both corners of each tooth while those are few."""
    if system.scenarios or isinstance(system.time, list):
        raise ModelError("takes one time, and no scenarios")
    course, end = system.course, system.time
    times = np.r_[0, end * np.geomspace(1e-4, 1, 17), np.linspace(0, end, 81)]
    if course.jumps(end, {}) < 10 * _CURVE_POINTS:
        tests = course.marks(0, end, {}).times[1:-1]
        if 2 * len(tests) > _CURVE_POINTS:  # the last teeth stand for all
            tests = tests[-_CURVE_POINTS // 2 :]
            times = times[times > tests[0]]
        times = np.r_[times, tests, np.minimum(tests * (1 + 1e-9), end)]
    times = np.unique(times)
    mean = float(figure(system, "mean_unavailability"))
    return Curve(times, Course.down(course, times, {}), "time", mean)


def availability_defaults(system: System) -> list[str]:
    """The figures that a restored system has, and that are quick. The answer comes first."""
    events = list(system.events.values())
    if system.copula or len(events) < len(system.names) or not is_restored(events):
        return []
    course, time = system.course, float(np.max(system.time))
    means = ["mean_unavailability", "expected_failures", "safety_integrity", "unavailability_curve"]
    steady = ["steady_unavailability", "mean_up_time", "mean_down_time"]
    counted = ["failure_frequency", "expected_failures", "safety_integrity", *steady[1:]]
    names = ["availability", *steady[1:], "expected_failures", *_FIGURES, "unavailability_curve"]
    if is_tested(events):
        names = ["safety_integrity", "mean_unavailability", *names]
    settings = system.settings_for()
    room = _DEFAULT_WORK / len(events) / (len(system.scenarios) if system.scenarios else 1)
    conditions = [
        (means, lambda: course.jumps(time, settings) <= room),
        (steady, lambda: course.steady.cycle_jumps(settings) <= room),
        (counted, lambda: course.frequencies),
        (["unavailability_curve"], lambda: not (system.scenarios or isinstance(system.time, list))),
    ]
    for needy, condition in conditions:
        try:
            holds = bool(condition())
        except JaxrelError:
            holds = False
        names = names if holds else [name for name in names if name not in needy]
    return list(dict.fromkeys(names))
