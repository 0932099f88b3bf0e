"""The shell that every page shares: templates with autoescape, and Plotly figures that need no network."""

import html
from functools import cache

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

# JSON reads these back as the same characters, and HTML cannot take them for the end of the script.
_SCRIPT_SAFE = str.maketrans({"<": "\\u003c", ">": "\\u003e", "&": "\\u0026"})


def render(template_name: str, **context: object) -> str:
    """A template of `templates/`, which should extend `base.html`."""
    return _environment().get_template(template_name).render(**context)


def embed(figure: go.Figure) -> Markup:
    """The figure as data, which `base.html` draws once it is shown. Pass users' names through `plain` first."""
    # The page supplies the look, so Plotly's own theme would only add 7 kB to each figure.
    content = figure.update_layout(template="none").to_json().translate(_SCRIPT_SAFE)
    shell = Markup('<div class="plot" style="height:{}px"><script type="application/json">{}</script></div>')
    return shell.format(int(figure.layout.height or 400), Markup(content))


def plain(text: str) -> str:
    """For a label inside a figure, where Plotly would otherwise read tags and `%{...}` fields."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("cosim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["plotly_js"] = Markup(get_plotlyjs())
    return environment
