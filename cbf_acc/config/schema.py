"""How one setting is defined and checked."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from cbf_acc.errors import ConfigError

Value = bool | int | float | str
T = TypeVar("T", bool, int, float, str)

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Setting:
    """A setting's default (which fixes its type), meaning, unit and allowed values."""

    default: Value
    meaning: str
    unit: str = ""
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        """The allowed values in words, or nothing where any value of the type will do."""
        if self.bounds:
            return f"{self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".strip()
        return " | ".join(self.choices)

    def parse(self, text: str) -> Value:
        """Read text typed on a command line. What does not parse is left for `check` to refuse."""
        text = text.strip()
        if isinstance(self.default, bool):
            return _TRUTH.get(text.lower(), text)
        if isinstance(self.default, str):
            return text
        try:
            return int(text, 16) if text.lower().startswith("0x") else float(text)
        except ValueError:
            return text

    def check(self, key: str, value: object) -> Value:
        """The value in this setting's type, or an error that names `key`."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise ConfigError(f"{key} must be true or false, not {value!r}")
            return value
        if isinstance(self.default, str):
            return self._check_text(key, value)
        return self._check_number(key, value)

    def _check_text(self, key: str, value: object) -> str:
        if self.choices:
            if str(value).strip().lower() not in self.choices or not isinstance(value, str):
                raise ConfigError(f"{key} must be one of {', '.join(self.choices)}, not {value!r}")
            return value.strip().lower()
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise ConfigError(f"{key} must be text, not {value!r}")
        return str(value)

    def _check_number(self, key: str, value: object) -> float | int:
        if isinstance(value, bool) or not hasattr(value, "__float__"):
            hint = " (write decimals with a point)" if "," in str(value) else ""
            raise ConfigError(f"{key} must be a number, not {value!r}{hint}")
        low, high = self.bounds or (-math.inf, math.inf)
        if not low <= cast(float, value) <= high:
            raise ConfigError(f"{key} is {value}, outside its range of {self.allowed}")
        number = float(cast(float, value))
        if isinstance(self.default, float):
            return number
        if not number.is_integer():
            raise ConfigError(f"{key} must be a whole number, not {value}")
        return int(number)


def setting(
    default: T,
    meaning: str,
    unit: str = "",
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """Declare a field of a settings group. A trailing underscore is not part of the key."""
    metadata: dict[str, Any] = {"setting": Setting(default, meaning, unit, bounds, choices)}
    return field(default=default, metadata=metadata)


def require_order(low_key: str, low: float, high_key: str, high: float) -> None:
    """Refuse a pair of settings that are the wrong way round."""
    if low > high:
        raise ConfigError(f"{low_key} ({low:g}) must not exceed {high_key} ({high:g})")
