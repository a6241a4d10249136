"""Typed options: a dataclass's fields give defaults, validation and help."""

import copy
import dataclasses
import datetime
import enum
import json
import math
import os
import re
import threading
import types
import typing
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from core.model.quantities import read_amount, split_amount
from core.model.units import CURRENCY, Quantity, length_unit
from core.support.errors import InputError, unknown

_T = TypeVar("_T")
REQUIRED = "???"  # how Hydra shows a value that must be given
# Units that only the job knows. A key in one stays text, such as "300km", until the job converts it.
OF_NETWORK, OF_PRICES = "the network's unit", "the unit of the prices"
_converting = threading.RLock()  # Another thread must not see a class half converted.


def option(
    default: _T,
    help: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    unit: str | None = None,
) -> _T:
    """Declare a plugin's option, with its line of help and its bounds.

    With a `unit`, such as "km", "h", "per year" or "share", a value may state another, as 800m or
    99.9% does. The plugin gets the number in `unit`.

    >>> class Deep(core.Attacker):
    ...     depth: int = core.option(3, "How far to look", minimum=1)
    >>> core.run(attack={"name": Deep, "depth": 0})
    Traceback (most recent call last):
    core.support.errors.InputError: attack.depth=0 is too small. Give 1 or more.
    """
    metadata = {"help": help, "minimum": minimum, "maximum": maximum, "unit": unit}
    if isinstance(default, list | dict | set):
        return dataclasses.field(default_factory=lambda: copy.deepcopy(default), metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


class Option(NamedTuple):
    name: str
    hint: Any
    default: Any
    help: str
    minimum: float | None
    maximum: float | None
    unit: str | None = None

    @property
    def kind(self) -> str:
        """The type as a user would write it."""
        origin, parts = typing.get_origin(self.hint), typing.get_args(self.hint)
        if origin is typing.Literal:
            return " | ".join(map(str, parts))
        if origin in (typing.Union, types.UnionType):  # Python prints these differently from 3.14.
            return " | ".join(self._replace(hint=part).kind for part in parts)
        if origin is list and parts and typing.get_origin(parts[0]) is typing.Literal:
            return f"list[{self._replace(hint=parts[0]).kind}]"
        if isinstance(self.hint, enum.EnumMeta):
            return " | ".join(map(str, map(plain, self.hint.__members__.values())))
        text = self.hint.__name__ if type(self.hint) is type else str(self.hint)
        return re.sub(r"\b(typing|collections\.abc)\.|(?<=None)Type", "", text).replace(
            "None", "null"
        )


@lru_cache(maxsize=512)  # Each job asks about every plugin.
def _fields_of(cls: type) -> list[tuple[dataclasses.Field[Any], Any]]:
    """Make a class a dataclass, and give each field with its type."""
    with _converting:
        for base in reversed(cls.__mro__[:-1]):
            names = vars(base)
            if "__dataclass_fields__" not in names and "__init__" not in names and _annotates(base):
                dataclasses.dataclass(base, eq=False, kw_only=True)
    if not dataclasses.is_dataclass(cls):
        return []
    hints = typing.get_type_hints(cls, include_extras=True)
    return [(field, hints[field.name]) for field in dataclasses.fields(cls)]


def options_of(cls: type) -> dict[str, Option]:
    """The options of a class: its annotated attributes, as dataclass fields."""
    found = {}
    for field, hint in _fields_of(cls):
        default = field.default_factory() if callable(field.default_factory) else field.default
        if field.init and field.name != "name":
            found[field.name] = Option(
                field.name,
                hint,
                REQUIRED if default is dataclasses.MISSING else default,
                field.metadata.get("help", ""),
                field.metadata.get("minimum"),
                field.metadata.get("maximum"),
                field.metadata.get("unit"),
            )
    return found


def _annotates(cls: type) -> bool:
    import inspect

    return any("ClassVar" not in str(hint) for hint in inspect.get_annotations(cls).values())


def validated(cls: type, values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Check `values` against a class's options, and convert them to the declared types."""
    options = options_of(cls)
    for key in values:
        if key not in options:
            raise unknown("key", f"{prefix}{key}", [prefix + name for name in options])
    result = {}
    for name, spec in options.items():
        value = values.get(name, spec.default)
        if isinstance(value, str) and value == REQUIRED:
            raise InputError(f"{prefix}{name} has no default. Set {prefix}{name}=<{spec.kind}>.")
        result[name] = value if value is spec.default else _convert(spec, value, prefix + name)
    return result


def _convert(spec: Option, value: Any, key: str) -> Any:
    if hasattr(value, "tolist") and hasattr(value, "dtype"):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if spec.hint is Any:
        return value
    if isinstance(value, str | int) and typing.get_origin(spec.hint) is list:
        value = [value]
    if spec.unit and isinstance(value, datetime.timedelta):
        value = f"{value.total_seconds()}s"
    if spec.unit and isinstance(value, str) and _has_unit(spec, value):
        result = _with_unit(spec, value.strip(), key)
    elif _is_exactly(value, spec.hint) or (spec.unit and isinstance(value, Quantity)):
        result = copy.copy(value)
    else:
        result = _validated(spec, value, key)
    if isinstance(result, int | float):
        if spec.minimum is not None and result < spec.minimum:
            raise InputError(f"{key}={value} is too small. Give {spec.minimum:g} or more.")
        if spec.maximum is not None and result > spec.maximum:
            raise InputError(f"{key}={value} is too large. Give {spec.maximum:g} or less.")
    return result


def _has_unit(spec: Option, text: str) -> bool:
    is_money = spec.unit == OF_PRICES and bool(CURRENCY.search(text))
    return is_money or ":" in text or bool(split_amount(text.strip())[1])


def _with_unit(spec: Option, text: str, key: str) -> float | str:
    assert spec.unit
    if spec.unit == OF_PRICES and CURRENCY.search(text):
        return text
    is_open = spec.unit in (OF_NETWORK, OF_PRICES)
    try:
        amount = read_amount(text, key, "km" if is_open else spec.unit)
    except InputError as error:
        if str in typing.get_args(spec.hint):  # It may name a column.
            return text
        money = " Or give a price in full, as in 2000000EUR." * (spec.unit == OF_PRICES)
        raise InputError(f"{error}{money}") from None
    if is_open:
        return text if amount > 0 else amount
    # The job must know that a plugin's length was stated, as a plane has no km.
    return Quantity(amount, spec.unit) if "." in key and length_unit(spec.unit) else amount


def in_network_unit(keys: _T, unit: str) -> _T:
    """With each length that stated a unit of its own as a number in `unit`."""
    changes = {
        name: read_amount(value, name, unit)
        for name, spec in options_of(type(keys)).items()
        if spec.unit == OF_NETWORK and isinstance(value := getattr(keys, name), str)
    }
    return dataclasses.replace(keys, **changes) if changes else keys  # type: ignore[type-var]


def _is_exactly(value: Any, hint: Any) -> bool:
    """Whether there is nothing to convert. Most commands then never wait for Pydantic to load."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return any(_is_exactly(value, part) for part in parts)
    if origin is typing.Literal:
        return type(value) is str and value in parts
    if origin is list and type(value) is list:
        return all(_is_exactly(item, part) for item in value for part in parts)
    if origin is dict and type(value) is dict:
        return not value
    return hint in (type(value), Any) and _is_scalar(value)


def _is_scalar(value: Any) -> bool:
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (str, int, bool)


def _validated(spec: Option, value: Any, key: str) -> Any:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    config = ConfigDict(
        allow_inf_nan=False, coerce_numbers_to_str=True, arbitrary_types_allowed=True
    )
    try:
        # A one-tuple takes a config even where the hint is a model with its own.
        (result,) = TypeAdapter(tuple[spec.hint], config=config).validate_python((value,))  # type: ignore[name-defined]
        valid = not isinstance(value, bool) or isinstance(result, bool)
    except ValidationError:
        valid = False
    if not valid:
        if typing.get_origin(spec.hint) is typing.Literal:
            raise unknown(key, str(value), map(str, typing.get_args(spec.hint)))
        raise InputError(f"{key}={value} is not valid. Give a value of type {spec.kind}.")
    return result


def plain(value: Any) -> Any:
    """A value as JSON would hold it."""
    if _is_scalar(value):
        return value
    if isinstance(value, Quantity):
        return float(value)
    if type(value) in (list, tuple):
        return [plain(item) for item in value]
    if type(value) is dict and all(type(key) is str for key in value):
        return {key: plain(item) for key, item in value.items()}
    from pydantic_core import to_jsonable_python

    return to_jsonable_python(
        value,
        inf_nan_mode="strings",
        fallback=lambda other: other.tolist() if hasattr(other, "tolist") else repr(other),
    )


def flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """{"attack": {"name": "clsd", "method": "dp"}} gives attack=clsd and attack.method=dp."""
    for key, value in values.items():
        is_plugin = key == "name" and prefix and prefix.partition(".")[0] != "where"
        path = prefix if is_plugin else f"{prefix}.{key}" if prefix else key
        if isinstance(value, Mapping):
            yield from flat(value, path)
        elif value is not None:
            yield path, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def texts_in(value: Any) -> Iterator[str]:
    """In a key's value, or a plugin's options."""
    if isinstance(value, str | os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, Mapping):
        yield from (text for key, item in value.items() if key != "name" for text in texts_in(item))
    elif isinstance(value, list | tuple | set | frozenset):
        yield from (text for item in value for text in texts_in(item))
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        yield from texts_in([getattr(value, name) for name in options_of(type(value))])
