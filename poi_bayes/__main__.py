"""The poi-bayes process. It alone tunes the interpreter; the library leaves its host as it is."""

import gc

from poi_bayes.cli import main


def run() -> int:
    # Importing PyMC makes a great many objects and little garbage; this saves a seventh of a run.
    gc.set_threshold(100_000)
    status = main()
    # Searching PyMC's objects for cycles at exit would take over a second.
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
