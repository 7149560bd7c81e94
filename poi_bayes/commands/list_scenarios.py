"""The bundled scenarios."""

from poi_bayes.io.scenarios import bundled, read_scenario
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, along


class Listing(Result):
    """One row for each bundled scenario, along "name"."""

    _kind = "list"
    _row_dimensions = ("name",)
    _rows_key = "scenarios"

    def _page(self) -> Page:
        header = ["name", "family", "title"]
        table = Table(header, [[row[key] for key in header] for row in self._rows()], words=header)
        systems = (
            f"Files of systems, for the system command: {', '.join(self._details['systems'])}."
        )
        return Page("Bundled scenarios", [table, systems])


def list_scenarios() -> Listing:
    """The scenarios that any function takes by name.

    >>> "radar" in list_scenarios().summary["name"]
    True
    """
    rows = [
        {"name": name, "family": scenario.family.name, "title": scenario.title}
        for name, scenario in zip(bundled(), map(read_scenario, bundled()), strict=True)
    ]
    return Listing(None, along("name", rows), {"systems": list(bundled("systems"))})
