import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import tensor_topics as tt

OPTIONS = {"mode1": "subject", "mode2": "day", "token": "taxon", "count": "reads"}
pytestmark = pytest.mark.filterwarnings("ignore::tensor_topics.DataWarning")


@pytest.fixture(scope="module")
def fit(long):
    found = tt.fit(long, ranks=(2, 3, 4), **OPTIONS)
    found.rename(topics={"topic_2": "Bloom"})
    return found


def test_a_fit_is_loaded_with_or_without_its_counts(fit, wide, tmp_path):
    fit.save_archive(tmp_path / "whole.zip")
    fit.save_archive(tmp_path / "bare.zip", counts=False)
    whole, bare = tt.load(tmp_path / "whole.zip"), tt.load(tmp_path / "bare.zip")
    for loaded in whole, bare:
        pd.testing.assert_frame_equal(loaded.factors[2], fit.factors[2])
        pd.testing.assert_frame_equal(loaded.predict_mixtures(wide.head()), fit.predict_mixtures(wide.head()))
    assert whole.associations("diet").result["finding"] == fit.associations("diet").result["finding"]
    with pytest.raises(tt.Problem) as refusal:
        bare.stability()
    assert refusal.value.code == "no_counts"


def test_an_outcome_and_an_ordination_are_loaded(fit, long, tmp_path):
    new = long[long.subject == "S01"]
    for found, method in (fit.outcome("diet"), "predict_outcomes"), (fit.ordination(), "predict_scores"):
        found.save_archive(tmp_path / "saved.zip")
        loaded = tt.load(tmp_path / "saved.zip")
        pd.testing.assert_frame_equal(getattr(loaded, method)(new), getattr(found, method)(new))


def test_topics_come_from_a_fit_on_any_server_or_from_a_frame(fit, long, server):
    elsewhere = {"server": server["url"], "key": server["key"]}
    for source, where in (fit, {}), (fit, elsewhere), (fit.factors[2], {}):
        scored = tt.fit(long, ranks=(2, 3, 4), topics_from=source, **OPTIONS, **where)
        assert abs(scored.factors[2].to_numpy() - fit.factors[2].to_numpy()).max() < 1e-6
    assert fit.replication(scored).table("topics").replicates.all()


def test_added_rows_refresh_a_fit_under_its_names(fit, long):
    data = tt.upload(long[long.day < 90], **OPTIONS).add_rows(long[long.day == 90])
    refreshed = data.fit(topics_from=fit, topics_move=True)
    assert refreshed.job["names"]["topics"] == {"topic_2": "Bloom"}
    assert refreshed.table("given_topics").drift.max() < 0.01


def test_r_goes_on_from_a_fit_that_python_made(fit, tmp_path):
    fit.save_archive(tmp_path / "fit.zip")
    package = Path(__file__).parents[2] / "r"
    subprocess.run(["R", "CMD", "INSTALL", f"--library={tmp_path}", package], check=True, capture_output=True)
    script = 'library(tensortopics); print(associations(load_result("fit.zip"), ~ diet))'
    environment = os.environ | {"R_LIBS": str(tmp_path)}
    printed = subprocess.check_output(["Rscript", "-e", script], cwd=tmp_path, env=environment, text=True)
    assert fit.associations("diet").result["finding"] in " ".join(printed.split())
