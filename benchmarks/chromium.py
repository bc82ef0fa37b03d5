"""A browser for tests, benchmarks and pictures, which can reach this computer only."""

import shutil
from typing import Any

_FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]  # fmt: skip
PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")


def launch(playwright: Any) -> Any:
    return playwright.chromium.launch(executable_path=PROGRAM, args=_FLAGS)
