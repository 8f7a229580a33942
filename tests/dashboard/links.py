"""Constraints as the parameters of a link."""

import base64
import json
import zlib

from otcore import Constraints
from pages.common import link, state
from pages.common.settings import Settings


def under(**limits):
    """The parameter that carries these constraints."""
    return {"strategy": link.encode(Settings().changed(constraints=Constraints(**limits)))["strategy"]}


def first_format(**mandate):
    """A mandate in percent, as links of format 1 carried it."""
    return base64.urlsafe_b64encode(zlib.compress(json.dumps(mandate).encode())).decode()


def decoded(parameters, saved=None):
    return link.decode(parameters, lambda name: state._bundled(name or "stocks"), saved)


def constrain(app, **limits):
    app.session_state["settings"] = app.session_state["settings"].changed(constraints=Constraints(**limits))
    return app
