"""The `[http]` section."""

import re

from pydantic import SecretStr, field_validator

from stream_kcore.config.base import Duration, Section


def split_address(listen: str) -> tuple[str, int]:
    """The host and port of "host:port" or "[ipv6]:port"."""
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]+)):([0-9]{1,5})", listen)
    if match is None or int(match[3]) > 65535:
        raise ValueError(
            f'{listen!r} is not a host and a port up to 65535, such as "127.0.0.1:9464" or "[::1]:9464"'
        )
    return match[1] or match[2], int(match[3])


class HttpConfig(Section):
    """Probes, metrics, queries and the page of a running job. Off unless `listen` is set."""

    listen: str | None = None
    token: SecretStr | None = None
    stalled_after: Duration = 300_000

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str | None) -> str | None:
        if listen is not None:
            split_address(listen)
        return listen

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        # An empty token is most likely an unset variable, and must not switch the check off.
        if token is not None and not re.fullmatch(r"[!-~]{1,1024}", token.get_secret_value()):
            raise ValueError("a token is 1 to 1,024 printable ASCII characters, without spaces")
        return token

    @field_validator("stalled_after")
    @classmethod
    def _is_positive(cls, millis: int) -> int:
        if millis <= 0:
            raise ValueError("must be longer than 0ms")
        return millis
