"""URLs with credentials: the form that is used, and the form that may be stored and shown."""

import os
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import SplitResult, quote, unquote, urlsplit

from heliograph.schemas.errors import HeliographError

_PLACEHOLDER = re.compile(r"\$\{(block:)?([\w-]+)\}")
_LOGIN = re.compile(r"(?<=://)[^/\s\"]*@")
_SECRET_PARAMETER = re.compile(
    r"([?&][\w-]*(?:key|token|secret|pass(?:word)?|pwd|sig(?:nature)?|auth|credential)=)([^&\s\"]*)", re.I
)


def is_url(pattern: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+]+://", pattern))


def public(text: str) -> str:
    """Without logins, and without the values of parameters that are named like secrets."""
    return _SECRET_PARAMETER.sub(r"\1hidden", _LOGIN.sub("", text))


@dataclass(frozen=True)
class Address:
    pattern: str
    secrets: dict[str, str]
    """By placeholder."""

    @classmethod
    def of(cls, pattern: str) -> "Address":
        return cls(pattern, {match[0]: _look_up(match[2], bool(match[1])) for match in _PLACEHOLDER.finditer(pattern)})

    def _filled(self, text: str) -> str:
        return _PLACEHOLDER.sub(lambda match: quote(self.secrets[match[0]], safe=""), text)

    @property
    def parts(self) -> SplitResult:
        """Without the login."""
        return urlsplit(self._filled(_LOGIN.sub("", self.pattern)), allow_fragments=False)

    @property
    def login(self) -> tuple[str | None, str | None]:
        written = _LOGIN.search(self.pattern)
        user, _, password = self._filled(written[0][:-1] if written else "").partition(":")
        return unquote(user) or None, unquote(password) or None

    def name(self, url: str) -> str:
        """What a file found at this address is called in the store."""
        for placeholder, secret in self.secrets.items():
            if placeholder in _LOGIN.sub("", self.pattern):
                url = url.replace(quote(secret, safe=""), placeholder)
        return public(url)

    def scrubbed(self, message: str) -> str:
        written = [match[2] for match in _SECRET_PARAMETER.finditer(self.pattern)]
        for secret in sorted(filter(None, [*self.secrets.values(), self.login[1], *written]), key=len, reverse=True):
            message = message.replace(secret, "hidden").replace(quote(secret, safe=""), "hidden")
        # A library may have spelled a secret in yet another way.
        return re.sub(r"\S*://\S*", "", message)


def _look_up(name: str, is_block: bool) -> str:
    if not is_block:
        if not os.environ.get(name):
            raise HeliographError(f"the environment variable {name} is not set")
        return os.environ[name]
    from prefect.blocks.system import Secret

    try:
        block: Any = Secret.load(name)
        return str(block.get())
    except Exception as error:
        raise HeliographError(f'the Prefect Secret block "{name}" cannot be loaded ({type(error).__name__})') from None
