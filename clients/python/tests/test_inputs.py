import anndata
import biom
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse

import tensor_topics as tt

MODES = {"mode1": "subject", "mode2": "day"}
LONG = MODES | {"token": "taxon", "count": "reads"}
FIT = {"ranks": (2, 3, 4), "method": "hosvd"}


def cube(long):
    """With NaN in the missing cells, and its labels."""
    table = long.pivot(index=["subject", "day"], columns="taxon", values="reads").fillna(0)
    labels = [*table.index.levels, table.columns]
    table = table.reindex(pd.MultiIndex.from_product(labels[:2]))
    return table.to_numpy().reshape([len(own) for own in labels]), labels


def forms(wide, samples, long):
    array, labels = cube(long)
    numbers = np.arange(len(wide)) * 2 + 100
    described = {"metadata": samples} | MODES
    layers = {"reads": scipy.sparse.csr_matrix(wide.to_numpy())}
    return {
        "long, filtered": (long, LONG),
        "long, indexed": (long.set_index(["subject", "day"]), LONG),
        "wide": (wide, described),
        "wide, unnamed": (wide.rename_axis(None), MODES | {"metadata": samples.rename_axis(None)}),
        "wide, turned": (wide.T, described),
        "wide, numbered": (wide.set_axis(numbers), MODES | {"metadata": samples.set_axis(numbers).iloc[::-1]}),
        "polars": (pl.DataFrame(long.to_dict("list")).lazy(), LONG),
        "cube": (array, {"labels": labels}),
        "sparse cube": (scipy.sparse.coo_array(np.nan_to_num(array)), {"labels": labels}),
        "matrix": (wide.to_numpy(), described | {"labels": [wide.index, wide.columns]}),
        "sparse matrix": (layers["reads"], described | {"labels": [wide.index, wide.columns]}),
        "anndata": (anndata.AnnData(np.log1p(wide), obs=samples, layers=layers), MODES | {"layer": "reads"}),
        "biom": (biom.Table(wide.T.to_numpy(), wide.columns, wide.index, None, samples.to_dict("records")), MODES),
    }


def test_every_container_gives_the_fit_of_the_files(examples, wide, samples, long):
    expected = tt.fit(examples / "counts.csv", metadata=str(examples / "samples.csv"), **MODES, **FIT).factors
    for name, (data, options) in forms(wide, samples, long).items():
        for found, wanted in zip(tt.fit(data, **options, **FIT).factors, expected, strict=True):
            assert np.allclose(found.rename(index=str).loc[wanted.index], wanted, atol=1e-6), name


def test_an_array_needs_no_labels_and_a_stray_nan_is_refused(long):
    array, labels = cube(long)
    assert tt.fit(array, **FIT).factors[0].shape == (30, 2)
    array = array.copy()
    array[0, 0, 1] = np.nan
    with pytest.raises(ValueError, match=r"at \[0, 0, 1\]"):
        tt.fit(array, labels=labels)
    with pytest.raises(ValueError, match="one list for each axis"):
        tt.fit(array, labels=labels[:2])
    with pytest.raises(TypeError, match="is a dict"):
        tt.fit({})


def test_labels_keep_their_kind_and_their_order(long):
    frame = long.assign(
        subject=long["subject"].replace({"S01": "007", "S02": 'é, "x"'}),
        stage=pd.cut(long["day"], [-99, 0, 7, 99], labels=["pre", "on", "after"]),
    )
    subjects, days, _ = tt.fit(frame, **LONG, **FIT).factors
    assert {"007", 'é, "x"'} < set(subjects.index) and days.index[0] == -14
    stages = tt.fit(frame, **LONG | {"mode2": "stage"}, **FIT).factors[1]
    assert list(stages.index) == ["pre", "on", "after"]


def test_options_can_be_lists_and_mappings(long):
    data = tt.upload(
        long, **LONG | {"mode1": ["subject", "diet"]}, where={"day": [-14, 0, 7]}, drop_tokens="Prevotella"
    )
    assert data.description["shape"][1:] == [3, 22]
    assert data.fit([[2, 2], np.int64(2), 3]).memberships(1, "diet").shape == (2, 2)


def test_declared_categories_are_tested_as_such_against_their_first_level(wide, samples, long):
    def arms(frame):
        return pd.Categorical(frame["subject"].str[1:].astype(int) % 3 + 1, [3, 1, 2])

    coded = samples.assign(arm=arms(samples))
    named = pl.DataFrame(long.assign(arm=arms(long).astype(str)).to_dict("list")).cast(
        {"arm": pl.Enum(["3", "1", "2"])}
    )
    for data, options in (
        (wide, MODES | {"metadata": coded}),
        (long.assign(arm=arms(long)), LONG),
        (anndata.AnnData(wide, obs=coded), MODES),
        (named, LONG),
    ):
        effects = tt.fit(data, **options, **FIT).associations(["arm"]).table("effects")
        assert set(effects["reference"].astype(str)) == {"3"} and set(effects["level"].astype(str)) == {"1", "2"}


def test_an_anndata_is_read_as_its_file_is(wide, samples, tmp_path):
    genera = pd.DataFrame({"Kingdom": "Bacteria", "Genus": wide.columns.str.split().str[0]}, wide.columns)
    data = anndata.AnnData(wide, obs=samples.assign(taken=pd.Timestamp(2026, 1, 1), note=None), var=genera)
    with anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(wide, obs=samples, var=genera).write_h5ad(tmp_path / "study.h5ad")
    for own in data, data[:, :], anndata.read_h5ad(tmp_path / "study.h5ad", backed="r"):
        found = tt.upload(own, **MODES, layer="X", taxonomy_rank="genus").description
        assert (found["shape"][2], found["total"]) == (genera["Genus"].nunique(), wide.to_numpy().sum())
    logged = anndata.AnnData(np.log1p(wide), obs=samples)
    with pytest.raises(tt.Problem, match="are logarithms"):
        tt.upload(logged, **MODES)
    logged.raw = data
    assert tt.upload(logged, **MODES, layer="raw").description["total"] == wide.to_numpy().sum()
    with pytest.raises(tt.Problem, match="no layer 'reads'"):
        tt.upload(logged, **MODES, layer="reads")


def test_evenly_spaced_ids_tiny_values_and_durations_survive(wide, samples, long):
    ids = pd.RangeIndex(5000, 5000 + len(wide))
    numbered = tt.upload(wide.set_axis(ids), metadata=samples.set_axis(ids).iloc[::-1], **MODES)
    assert numbered.description["total"] == wide.to_numpy().sum()

    shares = biom.Table(np.array([[1 - 1e-8, 0.5], [1e-8, 0.5]]), ["a", "b"], ["x", "y"])
    described = pd.DataFrame({"subject": "p", "day": [0, 7]}, ["x", "y"])
    assert tt.upload(shares, metadata=described, **MODES).description["nonzeros"] == 4

    elapsed = long.assign(day=pd.to_timedelta(long["day"], unit="D"))
    in_polars = pl.DataFrame(long.to_dict("list")).with_columns(day=pl.duration(days="day"))
    for frame in elapsed, in_polars:
        days = tt.fit(frame, **LONG, **FIT).factors[1].index
        assert list(days.astype(float)) == sorted(set(long["day"]))
