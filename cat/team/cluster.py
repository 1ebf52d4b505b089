"""What is needed to reach a user's own Ray cluster."""

import os
import socket
from pathlib import Path
from urllib.parse import urlsplit

from cat.problems.errors import Fault, InputError

ANSWER_SECONDS = 5.0


def cluster_environment() -> dict[str, str]:
    """Ours, with token authentication on wherever Ray would find a token.

    On Windows and macOS, Ray stays on loopback unless it is told otherwise, and no other node could reach us.
    """
    has_token = {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & {*os.environ} or (Path.home() / ".ray/auth_token").exists()
    usual = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
    return usual | ({"RAY_AUTH_MODE": "token"} if has_token else {}) | dict(os.environ)


def refuse_unreachable(address: str, scheme: str = "") -> None:
    """Ray itself would try again for minutes. `scheme` is "http" for the Jobs API."""
    if address == "auto" and not scheme:
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        place = (parts.hostname, parts.port or {"http": 80, "https": 443}.get(parts.scheme))
    except ValueError:
        place = (None, None)
    if not (place[0] and place[1]) or parts.scheme.removesuffix("s") != scheme:
        wanted = "a URL such as http://127.0.0.1:8265" if scheme else "auto or HOST:PORT, on a node of the cluster"
        other = "" if scheme else " From elsewhere, use `cateam submit`."
        raise InputError(Fault(f"this must be {wanted}.{other}", f"--address {address}"))
    try:
        socket.create_connection((place[0], place[1]), ANSWER_SECONDS).close()
    except OSError as error:
        raise InputError(Fault(f"nothing answers there: {error.strerror or error}.", f"--address {address}")) from None
