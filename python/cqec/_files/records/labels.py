"""What the names and units in a file mean."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

AXES = ("trajectory", "channel", "sample")
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}

_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f", "µ": "u", "μ": "u"}
_TIME = (
    r"(elapsed|relative|rel|sample|trace)?(t|times?|tlist|timestamps?|zeit|temps"
    r"|tiempo|tempo|xaxis|xvalue)(axis|base|points|values)?"
)
_SHOT = r"traj(ectory|ectorie)?|shot|run|trace|rep(etition)?|segment|chunk|trial|acqindex\d*"
_NUMBERED = r"(s|id|idx|index|number|num|no|nr|#)?"
_AXES = {
    "trajectory": rf"({_SHOT}){_NUMBERED}",
    "channel": r"(channel|chan|stabili[sz]er|parity|paritie|quadrature|variable)s?",
    "sample": rf"{_TIME}|sample{_NUMBERED}|trace(index|time)\d*",
}
_COUNTER = rf"#|no|nr|idx|unnamed:0|(dim|level)0|(index|row|sample|sequence|point){_NUMBERED}"
_STEP = (
    r"dt|delta[tx]|(x|time)?(increment|incr)"
    r"|(sampl(e|ing)|time)(interval|period|step)|tinc|hresolution"
)
_RATE = r"sampl(e|ing)(rate|frequency)"
_HERTZ = re.compile(r"([kmg]?)(hz|sps|s(a|amples)?/s)")


class Label(NamedTuple):
    """`stem` is the name in lower case, without its group, unit, spaces or punctuation."""

    stem: str
    unit: str

    @property
    def seconds(self) -> float | None:
        """The unit in seconds, if it is a unit of time."""
        return SECONDS.get(canonical_unit(self.unit))

    @property
    def names_time(self) -> bool:
        return bool(re.fullmatch(_TIME, self.stem))

    @property
    def names_start(self) -> bool:
        return bool(re.fullmatch(r"t0|(t|time)?start|starttime", self.stem))

    @property
    def mentions_time(self) -> bool:
        """True of `dig_time` and `Delay`, which may be the clock or a measured duration."""
        return bool(re.search("time|delay|^tau$", self.stem))

    @property
    def is_time(self) -> bool:
        """Whether the label is that of a time. A T in kelvin is not."""
        is_temperature = self.stem == "t" and re.fullmatch(r"[mu]?K|°?[CF]", self.unit)
        return self.seconds is not None or (self.names_time and not is_temperature)

    @property
    def is_counter(self) -> bool:
        is_named = re.fullmatch(_COUNTER, self.stem) and not self.seconds
        return bool(is_named) or self.unit.lower() == "sequence"

    @property
    def is_sampling(self) -> bool:
        return bool(re.fullmatch(f"{_STEP}|{_RATE}", self.stem))

    @property
    def names_time_unit(self) -> bool:
        """Whether the label names a setting whose value is the unit of the times."""
        return bool(re.fullmatch(r"(dt|t|x|h|time|horizontal)units?", self.stem))

    @property
    def axis(self) -> str | None:
        """The one of `AXES` that the label names."""
        return next((axis for axis in reversed(AXES) if re.fullmatch(_AXES[axis], self.stem)), None)

    def sample_time(self, value: float) -> tuple[float, Label]:
        """The duration of a sample that a step or a rate of this `value` means, and its unit."""
        if not re.fullmatch(_RATE, self.stem):
            return value, self
        if not (hertz := _HERTZ.fullmatch(self.unit.lower())):
            return 1 / value, self
        return 1 / value / 1000 ** "_kmg".index(hertz[1] or "_"), Label(self.stem, "s")


def canonical_unit(unit: str) -> str:
    # A capital S alone is the siemens, or a name.
    unit = unit.partition(" since")[0].strip().lower() if unit != "mS" else ""
    for spelling, prefix in _PREFIXES.items():
        unit = unit.replace(spelling, prefix)
    return re.sub(r"se[ck](ond|unde)?[sn]?\.?$", "s", unit)


def parse(name: str, unit: str = "") -> Label:
    """Reads `Delay (ns)`, `t [µs]`, `tau_ns`, `time/s`, `time in ms` or just `Second`."""
    name, unit = name.strip(), unit.strip("()[] -")
    if match := re.fullmatch(r"(.*?)[(\[{<]\s*(.*?)\s*[)\]}>]", name):
        name, unit = match[1], unit or match[2]
    elif match := re.fullmatch(r"(?:(.*?)(?:[ _]in)?[ _/,.-]+)?([^\W_]+\.?)", _spaced(name)):
        is_unit = canonical_unit(match[2]) in SECONDS or _HERTZ.fullmatch(match[2].lower())
        if is_unit and (match[1] or match[2] != "S"):
            name, unit = match[1] or "", unit or match[2]
    return Label(re.sub(r"[\s_.,/-]", "", name.lower()), unit)


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[MUNPF]s$)", " ", name)


def title(name: Any, variable: Any) -> str:
    """What people call a variable: the last part of its path, unless it has a longer name."""
    return str(variable.attrs.get("long_name", str(name).rpartition("/")[2]))


def label_of(name: Any, variable: Any) -> Label:
    """A variable's label. A short name such as `t` wins over a long, descriptive one."""
    unit = str(variable.attrs.get("units", variable.attrs.get("unit", "")))
    short = parse(str(name).rpartition("/")[2], unit)
    return short if short.axis or short.is_sampling else parse(title(name, variable), unit)


def placeholder_dimensions(name: str, count: int) -> list[str]:
    return [f"?{name}[{axis}]" for axis in range(count)]


def is_placeholder_dimension(dimension: Any) -> bool:
    return str(dimension).startswith(("?", "phony_dim"))
