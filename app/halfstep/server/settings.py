"""The server's settings: flags first, then HALFSTEP_* variables, then these defaults."""

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HALFSTEP_", env_ignore_empty=True)

    database_url: str = "halfstep.db"
    host: str = "127.0.0.1"
    port: int = 8000
    token: SecretStr = SecretStr("")
    no_auth: bool = False
