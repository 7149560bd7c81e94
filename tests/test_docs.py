"""The manual's examples run, and what it and the notebooks say agrees with what comes out."""

import json
import re
import shlex
import shutil

import pytest

import poi_bayes as pb
from poi_bayes.laws.catalogue import CATALOGUE
from poi_bayes.priors import RECIPES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
DECIMAL = r"(?<![\w.])\d+\.\d+"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def unsupported(prose, output):
    """The decimals in the prose that no number in the output rounds to."""
    found = [float(number) for number in re.findall(DECIMAL, output)]
    return [
        claim
        for claim in re.findall(DECIMAL, prose)
        if not any(
            abs(x - float(claim)) <= 0.5001 * 10.0 ** -len(claim.split(".")[1]) for x in found
        )
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "notebooks" / "data", tmp_path / "notebooks" / "data")
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert (program, cli("", *arguments).status) == ("poi-bayes", 0), line
    exec("\n".join(blocks(page, "python")), {})
    for text in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(text)
        assert pb.read_scenario("example.toml").data.size > 0
    for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_the_readme_shows_real_output(cli):
    (shown,), printed = blocks(PAGES[0], "text"), cli("compare radar").out
    # The sd and the HDI come from draws, whose last digit may differ between platforms.
    for line in shown.splitlines():
        assert (line[:34] if line.endswith("]") else line) in printed


def test_the_manuals_figures_are_the_commands(cli):
    table = (
        (ROOT / "docs" / "auditing.md").read_text(encoding="utf-8").partition("| Prior estimate")[2]
    )
    command = blocks(ROOT / "docs" / "auditing.md", "sh")[1].removeprefix("poi-bayes")
    assert not unsupported(table, cli(command).out)
    differences = (ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8")
    printed = cli("reproduce").out
    assert not unsupported(differences, printed)
    assert "52 of 60 figures agree" in printed


def test_every_prior_and_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        name
        for name in (*RECIPES, *CATALOGUE, *pb.__all__)
        if not re.search(rf"[`.]{name}\b", manual)
    ] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_executed_and_its_prose_agrees_with_its_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert path.stat().st_size < 10**6
    outputs = [output for cell in code for output in cell["outputs"]]
    assert all(output.get("name") != "stderr" for output in outputs)
    printed = [line for out in outputs for line in out.get("text") or out["data"]["text/plain"]]
    sources = [line for cell in code for line in cell["source"]]
    prose = [line for cell in cells if cell not in code for line in cell["source"]]
    assert not unsupported(" ".join(prose), " ".join(printed + sources))
