"""URLs with credentials: the form that is used, and the form that may be stored and shown."""

import os
import re
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass
from secrets import token_urlsafe
from typing import Any
from urllib.parse import quote, unquote

from heliograph.schemas.errors import HeliographError

HIDDEN = "hidden"

# Without a configured server Prefect starts one to load a block, which would show all blocks to any local account.
_PRIVATE_SERVER: dict[Any, Any] = {
    **dict.fromkeys(("server.api.auth_string", "api.auth_string"), f"heliograph:{token_urlsafe()}"),
    "server.api.cors_allowed_origins": "http://127.0.0.1",
}

_PLACEHOLDER = re.compile(r"\$\{(block:)?([\w-]+)\}")
_WHOLE_PARAMETERS = re.compile(rf"(?<=[?&]){_PLACEHOLDER.pattern}(?=&|$)")
_NAMED = r"[\w.%\[\]-]+="
# Only on the web is every ? the start of a query. Elsewhere, and in a zip's member, it may be a wildcard.
_WEB_QUERY = re.compile(rf"\?|&{_NAMED}")
_EVIDENT_QUERY = re.compile(rf"\?(?:{_NAMED}|\$\{{)")
_ENDING = re.compile(r"(?: #[\w-]+)?(?: \(version [\w, ]+\))?$")
_QUERY_IN_TEXT = re.compile(rf"(://[^?\n\"`]*)[?&](?:{_NAMED}|\$\{{|{HIDDEN})\S*?(?=[:;,.)'\"`]*(?:\s|$))")
_FOLDERS_IN_TEXT = re.compile(r"(://[^/\s]+)/(?:(?![:;] |\w+://)[^\n\"`])+/")
_NESTED_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
_PORT = r"(?::(?:\d+|\$\{[\w:-]+\}))?"
_ANY_HOST = re.compile(rf"(?:[\w.-]|\$\{{[\w:-]+\}}|\[[\w:.%]+\])+{_PORT}(?:[/?]|$)")
_EVIDENT_HOST = re.compile(rf"(?:[\w-]+(?:\.[\w-]+)+|localhost|\$\{{[\w:-]+\}}[\w.-]*|\[[\w:.%]+\]){_PORT}/")


def is_url(pattern: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+]+://", pattern))


def split_label(url: str) -> tuple[str, str]:
    """Return the URL without its label, and the label.

    A label, as in `https://host/a.csv #west`, is part of a file's name and is sent to no server.
    """
    labelled = re.fullmatch(r"(.*)( #[\w-]+)", url)
    return (labelled[1], labelled[2]) if labelled else (url, "")


def without_member(pattern: str) -> tuple[str, str]:
    """Return the pattern for a zip or workbook, with any query; and the pattern for its members or sheets."""
    if not (inside := re.fullmatch(r"(.*\.(?:zip|xlsx?))/(.+)", pattern, re.IGNORECASE)):
        return pattern, ""
    outer, member = inside.groups()
    query = is_url(outer) and (_EVIDENT_QUERY.search(member) or ("?" in outer and re.search("&", member)))
    return (outer + member[query.start() :], member[: query.start()]) if query else (outer, member)


def split_query(url: str) -> tuple[str, str]:
    """Return the place and the query, with its ?, of an address without a login or a label."""
    query = (_WEB_QUERY if url.startswith("http") else _EVIDENT_QUERY).search(url)
    return (url[: query.start()], url[query.start() :]) if query else (url, "")


def parameters(query: str) -> list[str]:
    return query[1:].split("&") if query else []


def split_login(url: str) -> tuple[str, str]:
    """Return the URL without its login, and the login. A password may hold any character, even / and @."""
    scheme, _, rest = url.partition("://")
    if re.match(rf"[\w.-]+{_PORT}\?{_NAMED}", rest):  # any @ is in the query
        return url, ""
    authority = rest.partition("/")[0]
    starts = [authority.rfind("@") + 1]
    if ":" in authority and not _EVIDENT_HOST.match(f"{authority[starts[0] :].partition('?')[0]}/"):
        starts += [at.end() for at in re.finditer("@", rest) if at.start() > len(authority)]
    hosts = (start for host in (_EVIDENT_HOST, _ANY_HOST) for start in starts if host.match(rest, start))
    start = next(hosts, starts[-1])
    return f"{scheme}://{rest[start:]}", rest[:start].removesuffix("@")


def public(pattern: str) -> str:
    """Return the pattern or file name without its login, and without any value of its query."""
    if not is_url(pattern):
        return pattern
    url = _ENDING.sub("", pattern, count=1)
    outer, member = without_member(split_login(url)[0])
    place, query = split_query(outer)
    shown = query[:1] + "&".join(map(_without_value, parameters(query)))
    inside = f"/{member}" if member else ""
    is_member_of_place = without_member(place + inside)[1]
    rest = inside + shown if is_member_of_place else shown + inside
    return _NESTED_LOGIN.sub("", place) + rest + pattern[len(url) :]


def _without_value(parameter: str) -> str:
    """Return the parameter with its value hidden.

    A parameter without a name is a value too, as is base64 that ends in =.
    """
    if not parameter or _PLACEHOLDER.fullmatch(parameter):
        return parameter
    name, _, value = parameter.partition("=")
    return f"{name}={HIDDEN}" if value.strip("=") else HIDDEN


def hidden_parts(pattern: str) -> list[str]:
    """Return what may choose a file's content and is not in its name.

    That is the user, FTP's root, and the query's parameters.
    """
    if not is_url(pattern):
        return []
    url, login = split_login(split_label(pattern)[0])
    place, query = split_query(without_member(url)[0])
    root = "/" if re.match(r"ftp://[^/]*/(?:/|%2[Ff])", place) else ""
    return [part for part in (login.partition(":")[0], root, *parameters(query)) if part]


def shortened(text: str) -> str:
    """Return the text with each address cut to its host and last name.

    It is for readers elsewhere: a folder may be a token.
    """
    return _FOLDERS_IN_TEXT.sub(r"\1/…/", _QUERY_IN_TEXT.sub(r"\1", text))


@dataclass(frozen=True)
class Address:
    pattern: str
    secrets: dict[str, str]
    """By placeholder."""

    @classmethod
    def of(cls, pattern: str) -> "Address":
        return cls(pattern, {match[0]: _look_up(match[2], bool(match[1])) for match in _PLACEHOLDER.finditer(pattern)})

    def _filled(self, text: str, safe: str = "") -> str:
        """Return the text with its placeholders filled.

        A value is percent-encoded, unless it stands for whole parameters, as a signed query does.
        """
        text = _WHOLE_PARAMETERS.sub(lambda match: self.secrets[match[0]].lstrip("?"), text)
        return _PLACEHOLDER.sub(lambda match: quote(self.secrets[match[0]], safe=safe), text)

    @property
    def url(self) -> str:
        """The URL with its placeholders filled, without the login."""
        return self._filled(split_login(self.pattern)[0])

    @property
    def login(self) -> tuple[str | None, str | None]:
        user, _, password = self._filled(split_login(self.pattern)[1]).partition(":")
        return unquote(user) or None, unquote(password) or None

    @property
    def whole(self) -> str:
        """The filled URL with its login.

        A placeholder may stand for all of the URL, or for a token with / or : in it.
        """
        if self.pattern in self.secrets:
            return self.secrets[self.pattern]
        scheme, _, rest = self.pattern.partition("://")
        place, mark, query = rest.partition("?")
        login, at, place = place.rpartition("@")
        return f"{scheme}://{self._filled(login)}{at}{self._filled(place, safe='/:')}{self._filled(mark + query)}"

    def name(self, place: str) -> str:
        """Return the place of a file found at this address, with the placeholders put back."""
        written = split_query(split_login(self.pattern)[0])[0]
        for placeholder, secret in self.secrets.items():
            if placeholder in written:
                spellings = "|".join(map(re.escape, [quote(secret, safe=""), secret]))
                place = re.sub(spellings, placeholder, place)
        return place

    def scrubbed(self, message: str) -> str:
        """Return a library's message without addresses, secrets or the query's values."""
        message = re.sub(rf"\S*(?:://|[?&]{_NAMED})\S*", "", message)
        for secret in sorted(filter(None, [*self.secrets.values(), self.login[1]]), key=len, reverse=True):
            message = message.replace(secret, HIDDEN).replace(quote(secret, safe=""), HIDDEN)
        for value in filter(None, (one.split("=", 1)[-1] for one in parameters(split_query(self.url)[1]))):
            # As a whole word only, or `?v=1` would garble 127.0.0.1.
            message = re.sub(rf"(?<![\w.])(?:{re.escape(value)}|{re.escape(unquote(value))})(?!\w)", HIDDEN, message)
        return message


def _look_up(name: str, is_block: bool) -> str:
    if not is_block:
        if not os.environ.get(name):
            raise HeliographError(f"the environment variable {name} is not set")
        return os.environ[name]
    from prefect.blocks.system import Secret
    from prefect.settings import get_current_settings, temporary_settings

    def load() -> str:
        settings = get_current_settings()
        with temporary_settings({} if settings.api.url or settings.server.api.auth_string else _PRIVATE_SERVER):
            block: Any = Secret.load(name)
        return str(block.get())

    try:
        with suppress(ValueError):
            return load()
        # A server of our own lacks the user's blocks. Outside this context, the user's settings apply.
        return Context().run(load)
    except Exception as error:
        raise HeliographError(f'the Prefect Secret block "{name}" cannot be loaded ({type(error).__name__})') from None
