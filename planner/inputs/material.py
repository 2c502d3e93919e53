"""The material file. Each law writes its formula in the names of a pass's problem, and is always metric."""

import re
from collections.abc import Container
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from machine.schema import Document, KeyedError, Law, Length, NonNegative, Number, Positive, Range, Speed, Table

IsoGroup = Annotated[
    Literal["P", "M", "K", "N", "S", "H"],
    BeforeValidator(lambda name: name.upper() if isinstance(name, str) else name),
]
Exponent = Annotated[Number, Field(ge=-10, le=10)]
Scatter = Annotated[NonNegative, Field(le=1.5)]  # standard deviation of the logarithm


class Measured(Table):
    """The ranges that a fitted law's trials covered."""

    speed_m_min: Range[Speed] | None = Field(default=None, alias="speed")
    feed_mm: Range[Length] | None = Field(default=None, alias="feed")
    depth_mm: Range[Length] | None = Field(default=None, alias="depth")
    nose_radius_mm: Range[Length] | None = Field(default=None, alias="nose_radius")


class MaterialLaw(Table):
    table: ClassVar[str]
    measured: Measured = Measured()

    def number(self, key: str, value: float, uncertain: Container[str]) -> str:
        """The value as a formula has it, or its name if it is uncertain."""
        return f"{self.table}_{key}" if f"{self.table}.{key}" in uncertain else f"({value!r})"


class Powers(MaterialLaw):
    speed_exponent: Exponent = 0.0
    feed_exponent: Exponent = 0.0
    depth_exponent: Exponent = 0.0

    def product(self, constant: float, speed: str, depth: str, uncertain: Container[str]) -> str:
        powers = {"speed_exponent": speed, "feed_exponent": "f", "depth_exponent": depth}
        factors = [f"{name}^{self.number(key, getattr(self, key), uncertain)}" for key, name in powers.items()]
        used = [factor for factor in factors if not factor.endswith("^(0.0)")]
        return " * ".join([self.number("constant", constant, uncertain), *used])

    def check_one_form(self, constant: float | None, other_form: set[str]) -> None:
        given = self.model_fields_set
        if constant is not None and (mixed := given & other_form):
            raise KeyedError(min(mixed), "it does not belong in a power law; remove it, or remove constant")
        if constant is None and (stray := {name for name in given if name.endswith("_exponent")}):
            raise KeyedError(min(stray), "an exponent belongs to a power law; add constant, or remove it")


class ForceLaw(Powers):
    """Kienzle's law from `kc11` and `mc`, or a power law from `constant` and the exponents. In newtons."""

    table = "force"
    kc11: Positive | None = None
    mc: Annotated[NonNegative, Field(lt=1)] | None = None
    constant: Positive | None = None
    passive_ratio: NonNegative = 0.3
    scatter: Scatter = 0.12

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_one_form(self.constant, {"kc11", "mc"})
        if self.constant is None and (self.kc11 is None or self.mc is None):
            raise KeyedError(
                "kc11" if self.kc11 is None else "mc", "missing; give kc11 and mc, or a power law's constant"
            )
        return self

    def formula(self, speed: str, lead_sine: str, uncertain: Container[str] = ()) -> str:
        if self.kc11 is None or self.mc is None:
            return self.product(self.constant or 0.0, speed, "peak_depth", uncertain)
        kc11, mc = self.number("kc11", self.kc11, uncertain), self.number("mc", self.mc, uncertain)
        return f"{kc11} * {lead_sine}^-{mc} * peak_depth * f^(1 - {mc})"


class LifeLaw(MaterialLaw):
    """Extended Taylor, v·T^n·f^y·a^x = C, through one known point: `minutes` at `speed`, `feed` and `depth`."""

    table = "life"
    minutes: Positive = 15.0
    speed_m_min: Speed = Field(alias="speed")
    feed_mm: Length = Field(alias="feed")
    depth_mm: Length = Field(alias="depth")
    n: Annotated[Number, Field(ge=0.05, le=2)] = 0.25
    y: Exponent = 0.35
    x: Exponent = 0.15
    scatter: Scatter = 0.31

    def formula(self, speed: str, speed_factor: str, uncertain: Container[str]) -> str:
        values = {"minutes": self.minutes, "speed": self.speed_m_min, "n": self.n, "y": self.y, "x": self.x}
        minutes, known, n, y, x = (self.number(key, value, uncertain) for key, value in values.items())
        slowness = f"(f / {self.feed_mm!r})^{y} * (depth / {self.depth_mm!r})^{x}"
        return f"{minutes} * ({speed_factor} * {known} / ({speed} * {slowness}))^(1 / {n})"


class RoughnessLaw(Powers):
    """Ra in µm: `factor` times the ideal of the feed marks, or a power law."""

    table = "roughness"
    factor: Positive = 1.1
    constant: Positive | None = None
    nose_exponent: Exponent = 0.0
    scatter: Scatter = 0.2

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_one_form(self.constant, {"factor"})
        return self

    def formula(self, speed: str, nose_radius: str, uncertain: Container[str]) -> str:
        if self.constant is None:
            return f"{self.number('factor', self.factor, uncertain)} * 1000 / (31.2 * {nose_radius}) * f^2"
        nose = f"{nose_radius}^{self.number('nose_exponent', self.nose_exponent, uncertain)}"
        return f"{nose} * {self.product(self.constant, speed, 'depth', uncertain)}"


class TemperatureLaw(Powers):
    table = "temperature"
    constant: Positive
    offset_c: Number = 0.0
    max_c: Positive

    def formula(self, speed: str, uncertain: Container[str]) -> str:
        return f"{self.product(self.constant, speed, 'depth', uncertain)} + {self.offset_c!r}"


def _dotted(table: object) -> object:
    """TOML reads `life.n` without quotes as a table within a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, object] = {}
    for key, value in table.items():
        entries = {key: value}
        if key in ("force", "life", "roughness", "temperature") and isinstance(value, dict):
            entries = {f"{key}.{inner}": law for inner, law in value.items()}
        for name, law in entries.items():
            if name in flat:
                raise KeyedError(f'"{name}"', "given twice")
            flat[name] = law
    return flat


class Material(Document):
    iso: IsoGroup
    modulus_gpa: Positive
    yield_mpa: Positive = 200.0
    friction_factor: Annotated[Positive, Field(le=2)] = 1.0  # in the jaws, against steel
    speed_m_min: Range[Speed] = Field(alias="speed")
    max_feed_mm: Length | None = Field(None, alias="max_feed")
    max_depth_mm: Length | None = Field(None, alias="max_depth")
    force: ForceLaw
    life: LifeLaw
    roughness: RoughnessLaw = RoughnessLaw()
    temperature: TemperatureLaw | None = None
    uncertain: Annotated[dict[str, Law], BeforeValidator(_dotted)] = {}  # by keys such as "life.n", and metric

    @model_validator(mode="after")
    def _uncertain_keys_are_used(self) -> Self:
        keys = self.uncertain
        formulas = [
            self.force.formula("v", "1", keys),
            self.life.formula("v", "1", keys),
            self.roughness.formula("v", "1", keys),
            self.temperature.formula("v", keys) if self.temperature else "",
        ]
        used = set(re.findall(r"\w+_\w+", " ".join(formulas)))
        for key in keys:
            if "." not in key or key.replace(".", "_") not in used:
                raise KeyedError(
                    f'uncertain."{key}"',
                    'no law here has this constant or exponent; name one such as "force.mc" or "life.n"',
                )
        return self
