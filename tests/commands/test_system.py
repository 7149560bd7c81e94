import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import poi_bayes as pb
from poi_bayes.papers import figures as published
from poi_bayes.papers.reproduce import judge
from tests.support import rows

approx = pytest.approx


def solved(**settings):
    return pb.system(**settings).to_dict()


@pytest.mark.parametrize(
    ("n", "x", "p"), [(78, 41, 0.04), (63, 9, 0.038), (10**7, 160, 1e-5), (10**7, 5_020_000, 0.5)]
)
def test_far_tails_and_ten_million_elements(n, x, p):
    with mpmath.workdps(40):
        chance = mpmath.mpf(p)
        terms = [mpmath.binomial(n, x) * chance**x * (1 - chance) ** (n - x)]
        for k in range(x, min(n, x + 5000)):
            terms.append(terms[-1] * (n - k) / (k + 1) * chance / (1 - chance))
    found = solved(elements=n, failures=x, p=p)
    assert [found["exactly"], found["at_least"]] == approx(
        [float(terms[0]), float(sum(terms))], rel=1e-9, abs=0
    )


def test_solving_for_each_of_the_three():
    assert solved(elements=63, failures=9, target=5e-7)["p"] == approx(0.01524248, abs=5e-9)
    assert solved(elements=56, failures=10, target=5e-7, event="exactly")["p"] == approx(
        0.02297036, abs=5e-9
    )
    for event, chance in (
        ("at-least", lambda x, n: stats.binom.sf(x - 1, n, 0.04)),
        ("exactly", lambda x, n: stats.binom.pmf(x, n, 0.04)),
    ):
        n = solved(failures=9, p=0.04, target=1e-3, event=event)["elements"]
        assert chance(9, n) <= 1e-3 < chance(9, n + 1)
        x = solved(elements=500, p=0.04, target=1e-3, event=event)["failures"]
        assert chance(x, 500) <= 1e-3 < chance(x - 1, 500)
        assert x > 20


def test_the_bundled_example_and_its_differences():
    found = pb.system("two-systems", target=2e-4).to_dict()
    assert found["weakest"] == "first"
    assert [row["at_least"] for row in found["systems"]] == approx(
        [0.00060920, 0.00015053], abs=5e-9
    )
    assert found["systems"][1]["exactly_difference"] == approx(-0.000361, abs=1e-6)
    assert [row["meets_target"] for row in found["systems"]] == [False, True]


def test_the_weakest_is_decided_by_the_tail_not_by_p_of_x(tmp_path):
    file = tmp_path / "functions.toml"
    file.write_text(
        'p = 0.3\n[[systems]]\nname = "a"\nelements = 100\nfailures = 10\n'
        '[[systems]]\nname = "b"\nelements = 4\nfailures = 3\n'
    )
    found = pb.system(file).to_dict()
    assert found["systems"][0]["exactly"] < found["systems"][1]["exactly"]
    assert found["weakest"] == "a"


def test_the_table_over_x_for_each_combination():
    table = (
        pb.system(elements=[63, 78], failures=8, p=0.04, table=True)
        .to_dataframe()
        .set_index(["name", "x"])
    )
    assert table.loc[("n=78", 1), ["exactly", "at_most"]].tolist() == approx(
        [0.134598, 0.176013], abs=5e-7
    )
    assert table.loc[("n=78", 1), "at_most_difference"] == approx(-0.1009, abs=5e-5)


@pytest.mark.parametrize(("n", "x"), [(10, 3), (10**6, 300_000)])
def test_an_uncertain_p_gives_the_beta_binomial(n, x):
    for flip, shape in ((False, (2, 6)), (True, (6, 2))):
        row = rows(
            pb.system(source="spacecraft", elements=n, failures=x, priors="flat", flip=flip),
            "rows",
            "source",
        )["flat"]
        law = stats.betabinom(n, *shape)
        assert [row["exactly"], row["at_least"]] == approx(
            [law.pmf(x), law.pmf(np.arange(x, n + 1)).sum()], rel=1e-6
        )
        assert row["eti"] == approx(stats.binom.sf(x - 1, n, stats.beta(*shape).interval(0.95)))


def test_a_life_fails_by_the_mission_time():
    result = pb.system(
        source="air-conditioning", elements=5, failures=2, mission_time=10, priors="jeffreys"
    )
    tail = lambda life: stats.binom.sf(1, 5, -np.expm1(-10 / life))  # noqa: E731
    expected = integrate.quad(
        lambda life: tail(life) * stats.invgamma(12, scale=1297).pdf(life), 1, 5000, points=[100]
    )[0]
    assert rows(result, "rows", "source")["jeffreys"]["at_least"] == approx(expected)
    assert result.to_dict()["at_least"] == approx(tail(102.662119))
    assert result.to_dict()["failure"] == "a life of at most 10"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"elements": 5, "failures": 6, "p": 0.1}, "failures is 6.*at most"),
        ({"elements": 5, "failures": 2, "p": 1.1}, "p is 1.1"),
        ({"elements": 5, "failures": 2}, "p must be given"),
        ({"elements": 50, "failures": 9, "target": 0.5, "event": "exactly"}, "out of reach"),
        ({"elements": 3, "p": 0.5, "target": 0.01}, "out of reach"),
        ({"failures": 1, "p": 0.5, "target": 0.01}, "out of reach"),
        ({"elements": 5, "failures": 2, "source": "lcd-lamps"}, "--mission-time"),
        ({"elements": 5, "failures": 2, "source": "radar", "p": 0.1}, "p cannot be used"),
    ],
)
def test_impossible_requests(settings, message):
    with pytest.raises(pb.InputError, match=message):
        pb.system(**settings)


def test_the_known_differences_are_the_only_ones():
    figures = pb.reproduce().to_dict()["figures"]
    differing = [(row["paper"], row["printed"]) for row in figures if row["status"] == "differs"]
    assert differing == [
        ("binomial", "2"),
        ("radar", "0.0113"),
        ("radar", "0.0101"),
        ("radar", "10%"),
        ("protection", "9"),
        ("exponential", "0"),
        ("exponential", "2"),
        ("systems", "-0.0026"),
    ]


@pytest.mark.parametrize(
    ("printed", "computed", "status"),
    [
        ("0.384", 0.3849, "agrees"),
        ("0.384", 0.3852, "differs"),
        ("2", 2.3, "differs"),
        ("17%", 0.172, "agrees"),
        ("1.2e-36", 1.4e-36, "differs"),
    ],
)
def test_status_follows_the_printed_precision(printed, computed, status):
    assert judge(published.Figure("x", printed, computed))[0] == status


def test_an_unexplained_difference_exits_1(cli, monkeypatch):
    assert cli("reproduce").status == 0
    monkeypatch.setitem(published.PAPERS, "radar", lambda: [published.Figure("POI", "0.45", 0.5)])
    assert cli("reproduce").status == 1


def test_a_target_is_judged_in_every_format(cli):
    found = cli("system --from radar --elements 5 --failures 5 --target 0.06 --format json").json
    verdicts = {row["source"]: row["meets_target"] for row in found["rows"]}
    # All five fail with probability (1 - p)^5: 0.010 at the prior estimate and 0.065 at the MLE.
    assert (verdicts["prior-estimate"], verdicts["mle"]) == (True, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--from radar --event nonsense", "Unknown event"),
        ("--p 0.1 --ci-prob 95", "ci_prob is 95"),
        ("--family exponential --total-time 9 --prior-estimate 5", "the system's own"),
    ],
)
def test_no_option_is_passed_over_unchecked(cli, options, message):
    assert message in cli("system --elements 5 --failures 2", *options.split()).err
