"""Finished chunks of a long batch, kept on disk so that it can resume."""

import zipfile
from pathlib import Path

import numpy as np

from poi_bayes.checks import InputError
from poi_bayes.io.disk import as_path, replacing
from poi_bayes.numerics import Array

_MANIFEST = "inputs.sha256"


class Checkpoint:
    """A folder of chunks that all came from the inputs with this `fingerprint`."""

    def __init__(self, folder: object, fingerprint: str) -> None:
        self._folder = as_path(folder, "checkpoint")
        manifest = self._folder / _MANIFEST
        try:
            self._folder.mkdir(exist_ok=True)
            # With no chunk finished there is nothing to protect.
            started = any(self._folder.glob("chunk-*.npz"))
            recorded = manifest.read_text(errors="replace").strip() if manifest.exists() else None
        except OSError as error:
            raise InputError(
                f"Cannot use {self._folder} as a checkpoint: {error.strerror}."
            ) from None
        if started and recorded != fingerprint:
            raise InputError(
                f"{self._folder} holds a batch whose inputs were different (data, priors, settings "
                "or package versions), so it cannot be resumed. "
                "Delete it, or give another --checkpoint."
            )
        with replacing(manifest) as temporary:
            temporary.write_text(fingerprint + "\n")

    def _path(self, start: int) -> Path:
        return self._folder / f"chunk-{start:08d}.npz"

    def read(self, start: int) -> dict[str, Array] | None:
        """A chunk, or None if it is missing or damaged and so must be computed."""
        try:
            with np.load(self._path(start), allow_pickle=False) as chunk:
                return dict(chunk)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, start: int, chunk: dict[str, Array]) -> None:
        with replacing(self._path(start)) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **chunk)


def discard(folder: Path) -> None:
    """Remove a checkpoint's own files, and the folder if nothing else is in it."""
    for path in [*folder.glob("chunk-*.npz"), *folder.glob(".*.part"), folder / _MANIFEST]:
        path.unlink(missing_ok=True)
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
