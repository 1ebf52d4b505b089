"""Says in a few lines what a mapping read as what."""

from collections.abc import Sequence

from cat.problems.tables import cells
from cat.problems.tables.account import Account, amount, counted, quoted
from cat.problems.tables.mapping.blocks import Block
from cat.problems.tables.mapping.parts import Part

AS_THEY_ARE = "Read the rows of"


def tell(parts: Sequence[Part], account: Account) -> None:
    """Tables that are in our own shape share one line."""
    told = [(part, _details(part)) for part in parts if len(part)]
    is_plain = [not details and cells.heading(_title(part)) == part.feed.to for part, details in told]
    plain = [f"{part.feed.to} ({len(part):,})" for (part, _), one in zip(told, is_plain, strict=True) if one]
    lines = [f"{AS_THEY_ARE} {', '.join(plain)}."] * bool(plain)
    for (part, details), one in zip(told, is_plain, strict=True):
        size = counted(len(part), "row" if part.across is None else "cell") + " summed" * part.feed.sum
        what = part.feed.to + ("" if part.feed.cells or part.block is None else f" ({size})")
        lines += [f"Read {part.source} as {what}{': ' * bool(details)}{', '.join(details)}."] * (not one)
    account.read[:0] = lines
    used: dict[tuple[str, int, int | None], tuple[Block, set[str]]] = {}
    for part in parts:
        if (block := part.block) is not None:
            headers = used.setdefault((part.source, block.top, block.left), (block, set()))[1]
            headers |= {*part.headers.values(), *part.feed.where, *(part.across.values if part.across else ())}
    for (source, *_), (block, headers) in used.items():
        if unused := [header for place in block.headers if (header := block.header(place)) not in headers]:
            account.left_out.append(f"{source}, column{'s' * (len(unused) > 1)} {quoted(unused)}")


def _title(part: Part) -> str:
    return part.block.sheet.title if part.block else ""


def _details(part: Part) -> list[str]:
    feed, matrix = part.feed, part.feed.matrix

    def how(name: str) -> str:
        factor = f" x {amount(feed.scale[name])}" if name in feed.scale else ""
        return factor + (
            f" in {feed.units['distance']}s".replace("kms", "km") if name == "distance" and feed.units else ""
        )

    details = [f"{name} = {cells.name(value)}" for name, value in feed.constants.items()]
    for name, header in feed.columns.items():
        details += [f'{name} = "{header}"{how(name)}'] * bool(cells.heading(cells.name(header)) != name or how(name))
    if matrix:
        details += [f"{matrix.rows} down"] * bool(matrix.rows)
        details += [f"{matrix.columns} across", f"{matrix.cells}{how(matrix.cells)} in the cells"]
    for row, (name, cell) in enumerate(feed.cells.items()):
        value = part.columns["value"][row] if feed.to == "settings" else part.columns[name][0]
        details.append(f"{name} = {cells.name(value)} (from {cell})")
    return details + [f'only some values of "{header}"' for header in feed.where]
