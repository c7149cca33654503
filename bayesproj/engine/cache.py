"""Keeps the compiled kernel between runs. It holds no model or data, so it cannot mix them up."""

import hashlib
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding
import numba
import platformdirs

from bayesproj.engine import codes, kernel, special

_CHECKSUM = "checksum"


class Kernel(NamedTuple):
    logp: Any
    copy_point: Any


@cache
def compiled_kernel() -> Kernel:
    """Load the kernel if its files are intact, and otherwise compile it and try to keep it."""
    root = Path(os.environ.get("BAYESPROJ_CACHE") or platformdirs.user_cache_dir("bayesproj"))
    folder = root / f"kernel-{_key()}"
    try:
        if is_intact(folder):
            return _compile(folder)
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=root, ignore_cleanup_errors=True) as scratch:
            draft = Path(scratch) / "kernel"
            draft.mkdir()
            compiled = _compile(draft)
            _publish(draft, folder)
        return compiled
    except (OSError, RuntimeError):  # nowhere to write: numba says so with a RuntimeError
        return _compile(None)


def is_intact(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _publish(draft: Path, folder: Path) -> None:
    """Put a whole folder in place in one step. If another run got there first, keep theirs."""
    try:
        (draft / _CHECKSUM).write_bytes(_checksum(draft))
        if not is_intact(folder):
            shutil.rmtree(folder, ignore_errors=True)
            draft.rename(folder)
    except OSError:
        pass  # the kernel is in memory; the next run will compile it again


def _compile(folder: Path | None) -> Kernel:
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or usual)
    options = {"cache": folder is not None, "error_model": "numpy"}
    try:
        return Kernel(
            numba.cfunc(kernel.LOGP_SIGNATURE, **options)(kernel.logp),
            numba.cfunc(kernel.COPY_SIGNATURE, **options)(kernel.copy_point),
        )
    finally:
        numba.config.CACHE_DIR = usual


def _key() -> str:
    """All that the machine code depends on, and all that numba's own index is keyed by."""
    sources = [Path(str(module.__file__)) for module in (codes, kernel, special)]
    facts = [
        sys.version,
        numba.__version__,
        llvmlite.binding.get_host_cpu_name(),
        sorted(llvmlite.binding.get_host_cpu_features().items()),
        [(str(path), path.stat().st_mtime, path.read_bytes()) for path in sources],
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ic]")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest().encode()
