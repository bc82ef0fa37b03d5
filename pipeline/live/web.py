"""Serves the live page and the state that it polls."""

from pathlib import Path
from typing import Any

from pipeline.serving import PageServer


class LivePage(PageServer):
    def __init__(self, host: str, port: int) -> None:
        super().__init__(Path(__file__).parent, host, port)
        self.state: dict[str, Any] = {}

    def read(self, path: str, query: dict[str, str]) -> Any:
        return self.state if path == "/state" else None
