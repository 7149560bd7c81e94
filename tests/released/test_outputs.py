"""The release's command lines and scenario files give the same keys, columns and figures."""

import shutil

import pytest

import poi_bayes as pb
from tests.released import describe
from tests.released.compatible import differences, identical, same_figure, same_unless_drawn

OUTPUTS = describe.recorded("outputs.json")
SCENARIOS = describe.recorded("scenarios.json")
INPUTS = describe.RELEASED / "inputs"


def without_new_entries(line, old, new):
    """More scenarios may be bundled, and more figures reproduced."""

    def kept(key, *labels):
        known = [[row[label] for label in labels] for row in old[key]]
        return {key: [row for row in new[key] if [row[label] for label in labels] in known]}

    if line == "list":
        systems = [name for name in new["systems"] if name in old["systems"]]
        return new | kept("scenarios", "name") | {"systems": systems}
    return new | kept("figures", "paper", "quantity") if line == "reproduce" else new


@pytest.mark.parametrize("line", OUTPUTS)
def test_a_command_gives_what_it_gave(line, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "inputs"))
    old, new = dict(OUTPUTS[line]), describe.output(line)

    content = old.pop("json")
    same = same_unless_drawn if content.get("settings", {}).get("engine") == "pymc" else same_figure
    assert list(differences(content, without_new_entries(line, content, new["json"]), same)) == []
    for table in ("csv", "dataframe"):
        columns = old.pop(table)
        assert [column for column in new[table] if column in columns] == columns
    assert list(differences(old, new, identical)) == []


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens_whole(name):
    scenario = pb.read_scenario(INPUTS / name if name.endswith(".toml") else name)
    assert list(differences(SCENARIOS[name], describe.scenario(scenario), identical)) == []


@pytest.mark.parametrize(
    ("row", "breaks"),
    [
        ({"p": 1e-30, "n": 2, "sd": None, "notes": ["b", "c"], "more": 1}, False),
        ({"p": 1.00001e-30, "n": 2, "sd": None, "notes": []}, True),
        ({"p": [1e-30], "n": 2, "sd": None, "notes": []}, True),
        ({"p": 1e-30, "n": 2.0, "sd": None, "notes": []}, True),
        ({"p": 1e-30, "n": 2, "sd": 0.0, "notes": []}, True),
        ({"p": 1e-30, "n": 2, "notes": []}, True),
        ({"p": 1e-30, "n": 2, "sd": None, "notes": "a"}, True),
    ],
)
def test_the_check_on_json_allows_new_keys_and_new_words_and_nothing_else(row, breaks):
    old = {"rows": [{"p": 1e-30, "n": 2, "sd": None, "notes": ["a"]}]}
    assert any(differences(old, {"rows": [row]}, same_figure)) == breaks
