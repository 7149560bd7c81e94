"""Run every notebook. With --save, keep the new outputs; otherwise only check that they run."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent

if __name__ == "__main__":
    for path in sorted(FOLDER.glob("*.ipynb")):
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True).execute(
            cwd=FOLDER
        )
        if "--save" in sys.argv:
            temporary = path.with_suffix(".part")
            nbformat.write(notebook, temporary)
            temporary.replace(path)
