import zipfile

import numpy as np
import pytest

import tensor_topics as tt


@pytest.fixture(scope="module")
def fit(long):
    return tt.fit(long, mode1="subject", mode2="day", token="taxon", count="reads", ranks=(2, 3, 4))


def test_the_frames_make_up_the_model(fit):
    subjects, days, topics = fit.factors
    mixture = np.kron(subjects.loc["S01"], days.loc[7]) @ fit.core
    assert np.allclose(fit.predict("S01", 7)[topics.columns].iloc[0], mixture)
    tokens = fit.predict_tokens("S01", 7, top=3, personal=False)
    assert np.allclose(tokens, (topics @ mixture).nlargest(3)) and tokens.index[0] == "Escherichia coli"
    assert list(fit.topics(top=1)["token"]) == list(topics.idxmax())
    assert "The model has 4 topics" in repr(fit) and fit.errors["deviance_explained"] > 0.5


def test_new_data_is_read_as_the_first_was(fit, long):
    new = long.query("subject == 'S03'").assign(subject="new")
    assert np.allclose(fit.predict_memberships(new).loc["new"], fit.factors[0].loc["S03"], atol=0.05)
    one = new.query("day == 7")[["taxon", "reads"]]
    mixture = fit.predict_mixtures(one, token="taxon", count="reads")
    # Knowing the day is worth at most one read for each of the four topics.
    assert np.allclose(mixture, fit.predict_mixtures(new).loc[[("new", "7")]], atol=4 / one.reads.sum())
    ordination = fit.ordination()
    assert np.allclose(ordination.predict_scores(new), ordination.scores.loc[["S03"]], atol=0.05)


def test_every_analysis_runs(fit):
    test = fit.associations(["diet", "day", "diet:day"], target="samples", smooth="day", reference={"diet": "western"})
    assert test.table("overall").set_index("covariate").loc["diet:day", "p_value"] < 0.01
    assert "differs by diet" in repr(test)
    assert fit.stability(trials=3, replicates=0).table("topics")["supported"].all()
    assert fit.ordination().associations("diet").table("overall")["p_value"].item() < 0.01
    for analysis in (
        fit.alignment(),
        fit.comparison(methods=["hosvd", "ntd"]),
        fit.resolution(methods=["hosvd"], trials=2),
        fit.rank_search(grid=[[1, 2], [3], [4]], folds=2),
    ):
        assert len(analysis.table()) > 1 and analysis.figure()._repr_svg_().startswith("<svg")


def test_an_outcome_is_learned_and_predicted(fit, long):
    new = long[long.subject.isin(["S01", "S30"])]
    diet = fit.outcome("diet", covariates="age", until=0)
    assert diet.result["auc"] > 0.95 and "predict diet better than chance" in " ".join(repr(diet).split())
    assert list(diet.predict_outcomes(new).idxmax(axis=1)) == list(new.groupby("subject")["diet"].first())
    data = tt.upload(long, mode1="subject", mode2="day", token="taxon", count="reads")
    ages = long.groupby("subject", as_index=False)["age"].first().set_axis(["mode1", "years"], axis=1)
    years = data.outcome("years", data=ages).predict_outcomes(new)
    assert years.index.name == "subject" and (years["lower"] < years["value"]).all()


def test_figures_and_exports_have_the_names(fit, tmp_path):
    fit.rename(topics={"topic_2": "Bloom"})
    figure = fit.figure("courses", covariate="diet", topic=2)
    assert "Topic 2: Bloom" in figure.svg and set(figure.table()["level"]) == {"high fibre", "western"}
    figure.save(tmp_path / "courses.pdf", caption=False)
    assert (tmp_path / "courses.pdf").read_bytes().startswith(b"%PDF")
    fit.save_report(tmp_path / "report.html")
    fit.save_archive(tmp_path / "fit.zip")
    assert zipfile.ZipFile(tmp_path / "fit.zip").read("report.html") == (tmp_path / "report.html").read_bytes()


def test_refusals_and_warnings_carry_their_codes(fit, long):
    with pytest.raises(tt.Problem, match="'subject'") as refusal:
        tt.fit(long, mode1="person", mode2="day", token="taxon")
    assert (refusal.value.code, refusal.value.status) == ("invalid_option", 422)
    with pytest.raises(tt.Problem, match="independent unit") as failure:
        fit.associations("age", cluster_by="diet")
    assert (failure.value.code, failure.value.status) == ("invalid_parameter", None)
    with pytest.warns(tt.DataWarning) as caught:
        fit.predict_memberships(long.head(50).replace("Escherichia coli", "Other"))
    assert [(one.message.code, one.filename) for one in caught] == [("unknown_tokens", __file__)]


def test_tokens_and_measurements_are_screened(wide, samples):
    acid = np.log((wide[["Escherichia coli"]] + 1).div(wide.sum(axis=1), axis=0)).set_axis(["acid"], axis=1)
    fit = tt.fit(wide, metadata=samples, measurements=acid, mode1="subject", mode2="day", ranks=(2, 3, 4))
    assert fit.associations("topics").table("effects")["q_value"].min() < 0.01
    tokens = fit.associations("diet", target="tokens")
    assert tokens.table("screens")["discoveries"].item() == (tokens.table("effects")["q_value"] < 0.05).sum() > 0
