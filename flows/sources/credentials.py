"""URLs with credentials: the form that is used, and the form that may be stored and shown."""

import os
import re
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass
from typing import Any
from urllib.parse import SplitResult, quote, unquote, urlsplit

from heliograph.schemas.errors import HeliographError

HIDDEN = "hidden"

_PLACEHOLDER = re.compile(r"\$\{(block:)?([\w-]+)\}")
_WHOLE_PARAMETERS = re.compile(rf"(?<=[?&]){_PLACEHOLDER.pattern}(?=&|$)")
_SECRET_ENDINGS = "key|token|secret|pass(?:word)?|pwd|sig(?:nature)?|auth|credential"
_SECRET_NAMES = "pw|psw|passwd|passcode|app_?id|code|jwt|sas|session_?id"
_SECRET_PARAMETER = re.compile(rf"([?&](?:[\w-]*(?:{_SECRET_ENDINGS})|{_SECRET_NAMES})=)([^&\s]*)", re.I)
_NESTED_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
_PORT = r"(?::(?:\d+|\$\{[\w:-]+\}))?"
_ANY_HOST = re.compile(rf"(?:[\w.-]|\$\{{[\w:-]+\}}|\[[\w:.%]+\])+{_PORT}(?:[/?]|$)")
_EVIDENT_HOST = re.compile(rf"(?:[\w-]+(?:\.[\w-]+)+|localhost|\$\{{[\w:-]+\}}[\w.-]*|\[[\w:.%]+\]){_PORT}/")


def is_url(pattern: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+]+://", pattern))


def split_label(url: str) -> tuple[str, str]:
    """A label, as in `https://host/a.csv #west`, is part of a file's name and is sent to no server."""
    labelled = re.fullmatch(r"(.*)( #[\w-]+)", url)
    return (labelled[1], labelled[2]) if labelled else (url, "")


def _split_login(url: str) -> tuple[str, str]:
    """The URL without its login, and the login. A password may hold any character, even / and @."""
    scheme, _, rest = url.partition("://")
    authority = rest.partition("/")[0]
    starts = [authority.rfind("@") + 1]
    if ":" in authority and not _EVIDENT_HOST.match(f"{authority[starts[0] :].partition('?')[0]}/"):
        starts += [at.end() for at in re.finditer("@", rest) if at.start() > len(authority)]
    hosts = (start for host in (_EVIDENT_HOST, _ANY_HOST) for start in starts if host.match(rest, start))
    start = next(hosts, starts[-1])
    return f"{scheme}://{rest[start:]}", rest[:start].removesuffix("@")


def public(pattern: str) -> str:
    """Without a login, and without the values of parameters that are named like secrets."""
    if not is_url(pattern):
        return pattern
    return _SECRET_PARAMETER.sub(rf"\1{HIDDEN}", _NESTED_LOGIN.sub("", _split_login(pattern)[0]))


def hidden_parts(pattern: str) -> list[str]:
    """Of what `public` hides, that which may choose the content: the user's name, and the values."""
    if not is_url(pattern):
        return []
    return [_split_login(pattern)[1].partition(":")[0], *(match[2] for match in _SECRET_PARAMETER.finditer(pattern))]


@dataclass(frozen=True)
class Address:
    pattern: str
    secrets: dict[str, str]
    """By placeholder."""

    @classmethod
    def of(cls, pattern: str) -> "Address":
        return cls(pattern, {match[0]: _look_up(match[2], bool(match[1])) for match in _PLACEHOLDER.finditer(pattern)})

    def _filled(self, text: str, safe: str = "") -> str:
        """A value is percent-encoded, unless it stands for whole parameters, as a signed query does."""
        text = _WHOLE_PARAMETERS.sub(lambda match: self.secrets[match[0]].lstrip("?"), text)
        return _PLACEHOLDER.sub(lambda match: quote(self.secrets[match[0]], safe=safe), text)

    @property
    def parts(self) -> SplitResult:
        """Without the login."""
        return urlsplit(self._filled(_split_login(self.pattern)[0]), allow_fragments=False)

    @property
    def login(self) -> tuple[str | None, str | None]:
        user, _, password = self._filled(_split_login(self.pattern)[1]).partition(":")
        return unquote(user) or None, unquote(password) or None

    @property
    def whole(self) -> str:
        """With its login. A placeholder may stand for all of the URL, or for a token with / or : in it."""
        if self.pattern in self.secrets:
            return self.secrets[self.pattern]
        scheme, _, rest = self.pattern.partition("://")
        place, mark, query = rest.partition("?")
        login, at, place = place.rpartition("@")
        return f"{scheme}://{self._filled(login)}{at}{self._filled(place, safe='/:')}{self._filled(mark + query)}"

    def name(self, url: str) -> str:
        """What a file found at this address is called in the store."""
        place = _split_login(self.pattern)[0].partition("?")[0] if url.startswith("http") else public(self.pattern)
        for placeholder, secret in self.secrets.items():
            if placeholder in place:
                url = url.replace(quote(secret, safe=""), placeholder)
        return url

    def scrubbed(self, message: str) -> str:
        written = [match[2] for match in _SECRET_PARAMETER.finditer(self.pattern)]
        for secret in sorted(filter(None, [*self.secrets.values(), self.login[1], *written]), key=len, reverse=True):
            message = message.replace(secret, HIDDEN).replace(quote(secret, safe=""), HIDDEN)
        # A library may have spelled a secret in yet another way.
        return re.sub(r"\S*://\S*", "", message)


def _look_up(name: str, is_block: bool) -> str:
    if not is_block:
        if not os.environ.get(name):
            raise HeliographError(f"the environment variable {name} is not set")
        return os.environ[name]
    from prefect.blocks.system import Secret

    def load() -> str:
        block: Any = Secret.load(name)
        return str(block.get())

    try:
        with suppress(ValueError):
            return load()
        # A server of our own lacks the user's blocks. Outside this context, the user's settings apply.
        return Context().run(load)
    except Exception as error:
        raise HeliographError(f'the Prefect Secret block "{name}" cannot be loaded ({type(error).__name__})') from None
