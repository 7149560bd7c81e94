"""The poi-bayes process. It alone tunes the interpreter; the library leaves its host as it is."""

import gc

from poi_bayes.cli import main


def run() -> int:
    # PyMC makes many long-lived objects. Searching them for cycles, as they are made and again
    # at exit, would take a quarter of a comparison's time.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
