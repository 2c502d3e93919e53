"""What every input file's model shares: strict keys, finite numbers, and inches converted on the way in."""

import difflib
from collections.abc import Callable
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationInfo,
    model_validator,
)
from pydantic_core import core_schema

from gcode.units import MM, UNITS, UnitName, Units

MAX_LENGTH_MM = 20_000.0
FILE_FORMAT = 1


class KeyedError(ValueError):
    """A fault that a check across several keys pins on one of them."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def file_units(info: ValidationInfo) -> Units:
    return UNITS.get((info.context or {}).get("units", "mm"), MM)


def _to_mm(value: float, info: ValidationInfo) -> float:
    return value * file_units(info).length_mm


def _to_m_min(value: float, info: ValidationInfo) -> float:
    return value * file_units(info).speed_m_min


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the least value first, then the greatest")
    return pair


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _unit_name(value: object) -> object:
    name = _lower(value)
    return "in" if name in ("inch", "inches") else name


def _number(convert: Callable[[float, ValidationInfo], float] | None = None, **bounds: Any) -> GetPydanticSchema:
    """In one step, since pydantic is slow to apply constraints and validators one by one, for every key."""

    def schema(*_: object) -> core_schema.CoreSchema:
        number = core_schema.float_schema(strict=True, **bounds)
        return core_schema.with_info_after_validator_function(convert, number) if convert else number

    return GetPydanticSchema(schema)


Number = Annotated[float, _number(gt=-1e12, lt=1e12)]
Positive = Annotated[float, _number(gt=0, lt=1e12)]
NonNegative = Annotated[float, _number(ge=0, lt=1e12)]
Coordinate = Annotated[float, _number(_to_mm, ge=-MAX_LENGTH_MM, le=MAX_LENGTH_MM)]
Gap = Annotated[float, _number(_to_mm, ge=0, le=MAX_LENGTH_MM)]
Length = Annotated[float, _number(_to_mm, gt=0, le=MAX_LENGTH_MM)]
Rate = Annotated[float, _number(_to_mm, gt=0, lt=1e12)]  # mm/min or in/min
Speed = Annotated[float, _number(_to_m_min, gt=0, lt=1e12)]  # m/min or ft/min
Flag = Annotated[bool, Field(strict=True)]
Caseless = BeforeValidator(_lower)
FileUnits = Annotated[UnitName, BeforeValidator(_unit_name)]

_T = TypeVar("_T")
Range = Annotated[tuple[_T, _T], AfterValidator(_ordered)]


class Table(BaseModel):
    """A TOML table. Attributes are metric and carry their unit; the file's keys are their aliases."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    source: str = ""
    confidence: str = ""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                close = difflib.get_close_matches(str(key).lower(), known, n=1)
                remedy = f"did you mean '{close[0]}'?" if close else f"the keys here are {', '.join(sorted(known))}"
                raise KeyedError(str(key), f"unknown key; {remedy}")
        return data


class Law(Table):
    """An uncertain number: its mean and deviation, its median and the deviation of its logarithm, or its ends."""

    normal: tuple[Number, NonNegative] | None = None
    lognormal: tuple[Positive, Annotated[NonNegative, Field(le=5)]] | None = None
    uniform: Range[Number] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.normal, self.lognormal, self.uniform)) != 1:
            raise ValueError(
                "give one of normal = [mean, deviation], lognormal = [median, deviation of the logarithm] "
                "and uniform = [least, greatest]"
            )
        return self


class Document(Table):
    """A whole file."""

    format: Annotated[int, Field(strict=True, ge=1)] = FILE_FORMAT
    name: Annotated[str, Field(min_length=1, max_length=200)]
    units: FileUnits = "mm"

    @model_validator(mode="before")
    @classmethod
    def _note_units(cls, data: Any, info: ValidationInfo) -> Any:
        if isinstance(data, dict) and info.context is not None:
            info.context["units"] = str(_unit_name(data.get("units", "mm")))
        if isinstance(data, dict) and isinstance(data.get("format"), int) and data["format"] > FILE_FORMAT:
            raise KeyedError("format", f"this release reads format {FILE_FORMAT}; upgrade Lathewright")
        return data

    def show(self, length_mm: float) -> str:
        """A length in the file's own units, for messages."""
        return f"{length_mm / UNITS[self.units].length_mm:.6g} {self.units}"


_D = TypeVar("_D", bound=Document)


def validated(model: type[_D], data: dict[str, Any]) -> _D:
    return model.model_validate(data, context={})
