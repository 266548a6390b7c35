"""The server's settings: flags first, then HALFSTEP_* variables, then these defaults."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from halfstep.errors import InvalidInputError

_MENDS = {
    "host": "give an address of this machine, such as 127.0.0.1 or 0.0.0.0",
    "port": "give a whole number from 0 to 65535",
    "workers": "give a whole number from 1 to 64",
    "token": "use printable ASCII characters without spaces",
    "no_auth": "give true or false",
    "log_level": "give debug, info, warning or error",
}


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HALFSTEP_", env_ignore_empty=True, hide_input_in_errors=True)

    database_url: str | None = Field(None, repr=False)
    host: str = Field("127.0.0.1", pattern=r"^[\w.:%-]+$")
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1, le=64)
    token: str = Field("", pattern="^[!-~]*$", repr=False)
    no_auth: bool = False
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    @field_validator("*", mode="before")
    @classmethod
    def _trimmed(cls, value: Any) -> Any:
        """A value that comes from a file often ends in a line break."""
        return value.strip() if isinstance(value, str) else value


def read_settings(**flags: Any) -> Settings:
    """A flag that is None was not given. An error never shows the value, which may be a secret."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        source = f"--{name.replace('_', '-')}" if name in given else f"HALFSTEP_{name.upper()}"
        raise InvalidInputError(f"{source} is not valid; {_MENDS[name]}") from None
