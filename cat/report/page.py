"""The one page that is both the report and the live view. It holds its script, and may fetch nothing from elsewhere."""

import json
from collections.abc import Iterable, Sequence
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cat.report.sections import Section
from cat.report.views import plan_views, run_views, summary
from cat.result import Result

POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def write_report(path: Path, result: Result, title: str) -> None:
    content = {"summary": summary(result), "sections": [*plan_views(result), *run_views(result)]}
    path.write_text(page(title, content), encoding="utf-8")


def write_page(
    path: Path, title: str, lines: Sequence[str], sections: Iterable[Section], figures: Sequence[Sequence[str]] = ()
) -> None:
    """`lines` are the opening sentences, and `figures` the names and texts of the key numbers."""
    top = {"problem": "", "figures": figures, "decision": lines, "lines": []}
    path.write_text(page(title, {"summary": top, "sections": list(sections)}), encoding="utf-8")


def page(title: str, content: dict[str, Any] | None) -> str:
    """Without content, it is the live page, which asks its server for that."""
    import jinja2

    def own(name: str) -> str:
        return (resources.files("cat.report") / name).read_text(encoding="utf-8")

    maps = [one for part in (content or {}).get("sections", ()) for one in part.get("maps", ())]
    needs_earth = content is None or any(one["on_earth"] for one in maps)
    scripts = ["table.js", "earth.js", "map.js", "page.js", *["live.js", "trial.js"] * (content is None)]
    return jinja2.Template(own("page.html"), autoescape=True).render(
        title=title,
        policy=POLICY + "; connect-src 'self'" * (content is None),
        content=content,
        data=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
        style=own("page.css"),
        earth={name: own(f"{name}.json") for name in ("outlines", "cities") if needs_earth},
        scripts=[_plotly(), *map(own, scripts)],
    )


def _plotly() -> str:
    """The script from the Python package, which would take a while to import."""
    package = find_spec("plotly")
    assert package is not None
    return (Path(package.origin or "").parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
