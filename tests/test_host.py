"""The library neither depends on its host's settings nor changes them."""

import logging
import threading
import warnings

import pytest

import poi_bayes as pb


def test_another_thread_is_heard_while_pymc_is_quiet(caplog, monkeypatch):
    from poi_bayes.engines.pymc import engine

    def host():
        logging.getLogger("host").error("logged")
        warnings.warn("warned", stacklevel=1)

    def plan_beside_a_thread(fitted):
        logging.getLogger("pymc.sampling").error("noise")
        thread = threading.Thread(target=host)
        thread.start()
        thread.join()
        return plan(fitted)

    plan = engine.plan
    monkeypatch.setattr(engine, "plan", plan_beside_a_thread)
    caplog.set_level(logging.INFO, "pymc")
    with pytest.warns(UserWarning, match="warned"):
        pb.compare("radar", [], draws=20)
    assert caplog.messages == ["logged"]
    assert logging.getLogger("pymc").level == logging.INFO


def test_pytensor_set_to_single_precision_gives_the_same_answers():
    import pytensor

    # Sigma is part of a model's structure, so this one is new, and is built under the setting.
    scenario = pb.Scenario(pb.Normal([0.1], sigma=0.37), 0.1)
    with pytensor.config.change_flags(floatX="float32"):
        result = pb.compare(scenario, {"it": "Normal(0.7, 0.37)"}, draws=20)
        assert pytensor.config.floatX == "float32"
    assert result.summary["map"].values == pytest.approx([0.1, 0.4], rel=1e-12)
    assert list(result.idata) == ["induced", "it"]
