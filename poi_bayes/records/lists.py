"""The records that need no data: the bundled scenarios, and the papers' figures."""

from collections.abc import Sequence
from dataclasses import dataclass

from poi_bayes.records.base import Json, Record


@dataclass(frozen=True)
class ListingRow:
    name: str
    family: str
    title: str


class ListingDetails(Json, frozen=True):
    systems: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class ListingRecord(Record):
    details: ListingDetails
    rows: Sequence[ListingRow]

    kind, dimensions, rows_key = "list", ("name",), "scenarios"


@dataclass(frozen=True)
class FigureRow:
    figure: int
    paper: str
    quantity: str
    printed: str
    computed: float
    status: str
    note: str


class ReproductionDetails(Json, frozen=True):
    unexplained: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class ReproductionRecord(Record):
    details: ReproductionDetails
    rows: Sequence[FigureRow]

    kind, dimensions, rows_key = "reproduce", ("figure",), "figures"

    @property
    def failures(self) -> list[str]:
        return [f"Differs with no explanation: {figure}." for figure in self.details.unexplained]
