"""Run every notebook, and fail if any cell does: python notebooks/run.py [--save] [NAME ...]

With --save, the notebooks are rewritten with their new output.
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent


def run(path: Path, save: bool) -> None:
    notebook = nbformat.read(path, as_version=4)
    where = {"metadata": {"path": str(FOLDER)}}
    NotebookClient(notebook, timeout=900, record_timing=False, resources=where).execute()
    if save:
        nbformat.write(notebook, path)
    print(f"{path.name} ran", flush=True)


if __name__ == "__main__":
    names = [name for name in sys.argv[1:] if name != "--save"]
    for path in sorted(FOLDER.glob("*.ipynb")):
        if not names or any(name in path.name for name in names):
            run(path, "--save" in sys.argv)
