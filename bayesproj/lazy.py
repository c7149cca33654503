"""PyMC and PyTensor, imported on first use, so that reading and checking a model stays quick."""

import os
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

type Tensor = Any  # a PyTensor variable


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)


def allow_read_only_home() -> None:
    """PyTensor will not be imported without a folder to write in, so find it one."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" in flags or os.name == "nt":
        return
    usual = Path("~/.pytensor").expanduser()
    if not os.access(usual if usual.exists() else usual.parent, os.W_OK):
        folder = tempfile.mkdtemp(prefix="bayesproj-")
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={folder},{flags}"


pm: Any = _Module("pymc")
pt: Any = _Module("pytensor.tensor")
ops: Any = _Module("bayesproj.engine.ops")
