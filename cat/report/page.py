"""The one page that is both the report and the live view. It holds its script, and may fetch nothing from elsewhere."""

import json
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cat.report.views import plan_views, run_views, summary
from cat.result import Result

POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def write_report(path: Path, result: Result, title: str) -> None:
    content = {"summary": summary(result), "sections": [*plan_views(result), *run_views(result)]}
    path.write_text(page(title, content), encoding="utf-8")


def page(title: str, content: dict[str, Any] | None) -> str:
    """Without content, it is the live page, which asks its server for that."""
    import jinja2

    def own(name: str) -> str:
        return (resources.files("cat.report") / name).read_text(encoding="utf-8")

    return jinja2.Template(own("page.html"), autoescape=True).render(
        title=title,
        policy=POLICY + "; connect-src 'self'" * (content is None),
        content=content,
        data=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
        style=own("page.css"),
        scripts=[_plotly(), own("page.js"), *[own("live.js")] * (content is None)],
    )


def _plotly() -> str:
    """The script from the Python package, which would take a while to import."""
    package = find_spec("plotly")
    assert package is not None
    return (Path(package.origin or "").parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
