"""Templates, scripts and data, joined into one file that needs nothing else."""

import base64
import re
from collections.abc import Iterable
from functools import cache, partial
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape

from heliograph.flows.report import wording
from heliograph.flows.report.figures import Figure
from heliograph.flows.report.subject import cell_text
from heliograph.flows.sources.credentials import shortened

# Each of ours may use those before it.
_SCRIPTS = {
    "station.html": ("unpack", "drawing", "chart", "day", "record", "viewer", "page"),
    "network.html": ("unpack", "drawing", "record", "network", "page"),
}
_LIBRARIES = {"d3": "d3.min.js", "plot": "plot.umd.min.js"}
_MAP_LIBRARIES = {"topojson-client": "topojson-client.min.js"}


def page(template: str, figures: Iterable[Figure], data: dict[str, Any], **content: Any) -> bytes:
    """Return a page's HTML. `data` and the figures' descriptions go to the scripts, and `content` to the template."""
    libraries = _LIBRARIES | (_MAP_LIBRARIES if "world" in data else {})
    licensed = [*libraries, *(["world-atlas"] if "world" in data else [])]
    text = (
        _templates()
        .get_template(template)
        .render(
            content,
            data=data | {"figures": {figure.name: figure.spec for figure in figures}},
            licences=Markup("\n".join(f"{name}: {_text(f'vendor/{name}.LICENSE')}" for name in licensed)),
            libraries=[Markup(_text(f"vendor/{name}")) for name in libraries.values()],
            scripts=Markup("\n".join(_text(f"scripts/{name}.js") for name in _SCRIPTS[template])),
        )
    )
    # A file's name may hold bytes that are no text.
    return text.encode(errors="replace")


def world_map() -> str:
    return base64.b64encode(resources.files(__package__).joinpath("vendor/countries-50m.json.gz").read_bytes()).decode()


@cache
def _text(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _with_code(text: str) -> Markup:
    """Return a message as HTML, with its addresses shortened. Messages put keys between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(shortened(text)))))


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: _text(f"templates/{name}")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "cell": cell_text,
        "code": _with_code,
        "sentence": wording.sentence,
        "slug": partial(re.compile(r"\W+").sub, "-"),
    }
    return environment
