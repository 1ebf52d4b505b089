"""Network namespaces, so that no Ray of a test can reach another host."""

import shutil
import subprocess
from functools import cache

ISOLATED = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
# An outer address, on a cable to nowhere, so that Ray would have something other than loopback to choose.
WITH_AN_ADDRESS = "ip link add v0 type veth peer name v1 && ip addr add 192.0.2.1/24 dev v0 && ip link set v0 up"


@cache
def can_isolate():
    return (
        all(map(shutil.which, ("unshare", "ip")))
        and not subprocess.run([*ISOLATED, "true"], capture_output=True, check=False).returncode
    )
