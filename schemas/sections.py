"""The kinds of value in heliograph.toml, and what all its tables share."""

import difflib
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from heliograph.schemas import clocks


def nearest(word: str, valid: Iterable[str]) -> list[str]:
    """Return the valid name that is most like the word, if any is."""
    names = {name.lower(): name for name in valid}
    return [names[match] for match in difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)]


def suggest(word: str, valid: Iterable[str]) -> str:
    """Return a remedy that offers the nearest valid name, or all of them."""
    names = list(dict.fromkeys(valid))
    return f'did you mean "{found[0]}"?' if (found := nearest(word, names)) else f"valid are {', '.join(names)}"


class UnknownKey(ValueError):
    def __init__(self, key: str, valid: Iterable[str]) -> None:
        super().__init__(f'unknown key "{key}"; {suggest(key, valid)}')
        self.key = key


def as_column(value: object) -> int | str:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
        return value
    raise ValueError("a column is a name in quotes, or a position counted from 1")


def _code(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("expected a number or a text in quotes")
    return str(value).strip()


def _moment(value: object) -> date:
    if isinstance(value, str):
        value = date.fromisoformat(value) if len(value) <= 10 else datetime.fromisoformat(value)
    if not isinstance(value, date) or getattr(value, "tzinfo", None):
        raise ValueError("expected a date like 2020-06-01, or 2020-06-01T12:00:00 without an offset")
    return value


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _name(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise ValueError(f"{value!r} cannot be a name: it is blank or holds a control character")
    return value


def _duration(text: str) -> str:
    clocks.duration_seconds(text)
    return text


def _duration_or_never(value: object) -> str | Literal[False]:
    return False if value is False else _duration(str(value))


Duration = Annotated[str, AfterValidator(_duration)]
DurationOrNever = Annotated[str | bool, PlainValidator(_duration_or_never)]
Column = Annotated[int | str, PlainValidator(as_column)]
Codes = Annotated[list[Annotated[str, PlainValidator(_code)]], BeforeValidator(listed)]
Moment = Annotated[date, PlainValidator(_moment)]
Name = Annotated[str, AfterValidator(_name)]
Share = Annotated[float, Field(gt=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in valid:
                raise UnknownKey(key, valid)
        return given


class Period(Section):
    first: Moment | None = Field(None, alias="from")
    last: Moment | None = Field(None, alias="until")

    @property
    def bounds(self) -> tuple[datetime, datetime]:
        """From the first instant up to, not including, the last. An `until` date counts whole."""
        first, last = self.first or datetime.min, self.last or datetime.max
        return (
            first if isinstance(first, datetime) else datetime.combine(first, time()),
            last
            if isinstance(last, datetime)
            else datetime.combine(min(last, date(9999, 1, 1)) + timedelta(1), time()),
        )

    @property
    def is_bounded(self) -> bool:
        return bool(self.first or self.last)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError("`from` lies after `until`")
        return self
