import gc
import json
from dataclasses import dataclass

import pytest
from hypothesis import settings

from poi_bayes.cli import main
from tests.support import EXAMPLES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
# PyMC and Numba keep millions of objects, and each full collection searches them all.
gc.set_threshold(100_000)


@pytest.fixture(params=EXAMPLES, scope="session")
def example(request):
    return EXAMPLES[request.param]


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return Run(status, *capsys.readouterr())

    return run
