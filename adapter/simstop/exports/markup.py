"""Fills the templates, so that whatever a user wrote stays text."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from simstop.presentation import phrases
from simstop.vocabulary.wording import counted, printable


def render(template: str, **values: object) -> Markup:
    return Markup(_environment().get_template(template).render(values))


def policy(live: bool) -> str:
    """A Content-Security-Policy that allows the page's own style and script, and nothing else."""
    rules = ["default-src 'none'", "base-uri 'none'", "form-action 'none'", "img-src data:"]
    rules.append(f"style-src {_fingerprint('style.css')}")
    if live:
        rules += [f"script-src {_fingerprint('live.js')}", "connect-src 'self'"]
        rules.append("frame-ancestors 'none'")
    return "; ".join(rules)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=_visible,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(asset=_asset, policy=policy, phrases=phrases, counted=counted)
    return environment


def _visible(value: object) -> object:
    """Escaping alone would let through the controls that reorder or hide the text around them."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text("utf-8"))


def _fingerprint(asset: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(_asset(asset).encode()).digest()).decode()}'"
