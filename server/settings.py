"""The server's settings: a flag, or else SEIZURE_DETECTOR_<NAME>, or else the default."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AnyHttpUrl,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from detector.errors import InputError
from detector.events import Sensitivity
from server.errors import describe_invalid
from server.hosts import is_loopback
from server.schemas import BedName

_PREFIX = "SEIZURE_DETECTOR_"


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


_CommaSeparated = BeforeValidator(_split)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Path("~/.seizure-detector")
    model: Path | None = None
    sensitivity: Sensitivity = "standard"
    lsl: Annotated[list[BedName], NoDecode, _CommaSeparated] = []
    token: SecretStr | None = None
    allow_host: Annotated[list[str], NoDecode, _CommaSeparated] = []
    tls_cert: Path | None = None
    tls_key: Path | None = None
    webhook: AnyHttpUrl | None = Field(None, repr=False)
    clips_mb: float = Field(2000, gt=0, le=1e9)
    record: bool = True
    studies_mb: float = Field(20_000, gt=0, le=1e9)
    history_days: float | None = Field(None, ge=0, le=36500)
    upload_mb: float = Field(4300, gt=0, le=1e9)
    uploads: int = Field(8, ge=1)

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[!-~]+", token.get_secret_value()):
            raise ValueError("must be ASCII letters, digits or punctuation, with no spaces")
        return token

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if self.token is None and (self.allow_host or not is_loopback(self.host)):
            flag = "--allow-host" if self.allow_host else f"--host {self.host}"
            raise ValueError(
                f"{flag} lets other machines in, and so needs a token. "
                f"Set {_PREFIX}TOKEN or --token to a long random text"
            )
        if self.tls_key and not self.tls_cert:
            raise ValueError("--tls-key needs --tls-cert")
        return self


def load_settings(**flags: Any) -> Settings:
    """Take the flags that were given, leaving those that are None to the environment."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        named = [
            {"msg": found["msg"], "loc": [_both_names(str(name)) for name in found["loc"][:1]]}
            for found in error.errors()
        ]
        raise InputError(describe_invalid(named)) from None


def _both_names(setting: str) -> str:
    return f"--{setting.replace('_', '-')} or {_PREFIX}{setting.upper()}"
