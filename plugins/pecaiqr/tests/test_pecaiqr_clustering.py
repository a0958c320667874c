import json
import re

import numpy as np
import pandas as pd
import pytest

from epiblend import Decline, InputError, Panel
from epiblend_pecaiqr.clustering import cluster_places, hmm
from epiblend_pecaiqr.clustering.elbow import elbow
from epiblend_pecaiqr.clustering.features import from_table
from epiblend_pecaiqr.clustering.hmm import ClusterHmm
from support.cli import epiblend
from support.shapes import collection, feature, square

DAYS = np.arange(80)


def panel(series):
    dates = np.datetime64("2031-03-01") + DAYS
    values = np.array(list(series.values()), float)
    return Panel(values=values, dates=dates, ahead=5, step="day", locations=tuple(series))


@pytest.fixture(scope="module")
def simulated():
    """Counts that step up or down, on days and at sizes of their own."""
    rng, series = (
        np.random.default_rng(0),
        {"none": 0 * DAYS, "stale": np.where(DAYS < 60, 5, np.nan)},
    )
    for at in range(6):
        size, later = 100 * (1 + at), at + 36 <= DAYS
        series[f"up{at}"] = rng.poisson(size * np.where(later, 5, 1))
        series[f"down{at}"] = rng.poisson(size * np.where(later, 1, 5))
    return panel(series)


@pytest.mark.parametrize("start", ["filtered", "last_value"])
def test_curves_cluster_by_shape_and_each_goes_on_at_its_own_level(simulated, start):
    fits = ClusterHmm(start=start).fit_panel(simulated)
    up, down = (
        {fits[f"{way}{at}"].parameters["cluster"] for at in range(6)} for way in ("up", "down")
    )
    assert sorted([*up, *down]) == [1, 2]
    for at in range(6):
        assert np.median(fits[f"up{at}"].paths) == pytest.approx(500 * (1 + at), rel=0.1)
        assert np.median(fits[f"down{at}"].paths) == pytest.approx(100 * (1 + at), rel=0.25)
    assert fits["none"].parameters["cluster"] == fits["none"].paths.max() == 0
    assert "last 7 days" in str(fits["stale"])


def test_samples_follow_the_chain():
    fit = ClusterHmm(states=2).fit_panel(panel({"a": np.where(DAYS % 2, 50, 10) + DAYS % 3}))["a"]
    assert np.median(fit.paths, axis=0) == pytest.approx([11, 51, 11, 51, 11], abs=2)


def test_without_the_extra_the_install_command_is_given(simulated, monkeypatch):
    monkeypatch.setattr(hmm, "find_spec", lambda name: None)
    with pytest.raises(Decline, match=r"pip install .epiblend-pecaiqr\[clustering\]"):
        ClusterHmm().fit_panel(simulated)


@pytest.mark.parametrize(
    ("losses", "position"), [([100, 40, 9, 8, 7, 6], 2), ([3, 2, 1], 2), ([1, 1], 1), ([5], 0)]
)
def test_the_elbow(losses, position):
    assert elbow(losses) == position


@pytest.fixture
def facts():
    """Three kinds of made-up place, in columns of very different sizes."""
    kinds = np.repeat([0, 1, 2], [12, 10, 8])
    noise = np.random.default_rng(0).lognormal(0, 0.02, (3, len(kinds)))
    columns = np.array([[1e4, 9e4, 1e4], [0.1, 0.1, 0.5], [2, 2, 9]])[:, kinds] * noise
    table = pd.DataFrame(dict(zip(("population", "over 65", "beds"), columns, strict=True)))
    return table.assign(district=[f"d{at}" for at in table.index]), (kinds + 1).tolist()


@pytest.mark.parametrize(
    ("scaling", "view"), [("standard", "pca"), ("log", "svd"), ("max", "tsne"), ("mean", "pca")]
)
def test_the_elbows_find_the_kinds_of_place(facts, scaling, view):
    table, kinds = facts
    found = cluster_places(table, scaling=scaling, view=view)
    assert found.table["cluster"].tolist() == kinds
    assert found.profiles["beds"].tolist() == pytest.approx([2, 2, 9], rel=0.05)
    points = found.table[["x", "y"]].to_numpy()
    nearest = np.linalg.norm(points - points[:, None], axis=2).argsort()[:, 1]
    assert np.take(kinds, nearest).tolist() == kinds


def test_the_command_writes_the_table_and_the_map(facts, tmp_path):
    table, kinds = facts
    table.to_csv(tmp_path / "facts.csv", index=False, sep=";", decimal=",")
    shapes = collection(feature(square(at, 45), name=f"D{at}") for at in range(30))
    (tmp_path / "shapes.json").write_text(json.dumps(shapes))
    options = ("--geojson", tmp_path / "shapes.json", "--out", tmp_path)
    epiblend("clusters", tmp_path / "facts.csv", *options).ok()
    assert pd.read_csv(tmp_path / "clusters.csv")["cluster"].tolist() == kinds
    page = (tmp_path / "clusters.html").read_text()
    drawn = re.findall(r'fill="(#\w+)"><title>d(\d+): cluster (\d)', page)
    assert {int(at): int(kind) for _, at, kind in drawn} == dict(enumerate(kinds))
    assert len({colour for colour, _, _ in drawn}) == 3


def test_holes_take_the_nearest_place_or_else_the_median(caplog):
    columns = {"lat": [50, 10, 20, 49, None], "lon": [0, 0, 0, 1, 0], "beds": [9, 1, 2, None, None]}
    table = pd.DataFrame(columns | {"location": list("abcde"), "size": range(5)})
    assert from_table(table, None, ["beds", "size"]).complete().values["beds"].tolist() == [
        9,
        1,
        2,
        9,
        2,
    ]
    assert "1 take the nearest place's, and 1 the median" in caplog.text


def test_places_cluster_by_a_models_parameters(simulated):
    series = pd.DataFrame(simulated.values[2:].T, simulated.dates, simulated.locations[2:])
    long = series.rename_axis("date").reset_index().melt("date", var_name="location")
    found = cluster_places(long, fit="low_counts", columns="level", k=2, jobs=0)
    high = found.table.groupby("cluster")["location"].agg(set)[found.profiles["level"].idxmax()]
    assert high == {"up2", "up3", "up4", "up5"}
    rows = [("m", place, "level", value) for place, value in zip("abc", (1, 2, 9), strict=True)]
    parameters = pd.DataFrame(rows, columns=["model_id", "location", "name", "value"])
    assert cluster_places(parameters, k=2).table["cluster"].tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"district": "same"}, {}, "row 2: 'same' stands twice"),
        ({"beds": 0}, {"columns": ["beds"]}, "numbers that differ"),
        ({"beds": range(30)}, {"scaling": "log"}, "'beds' has values of 0"),
        ({}, {"columns": ["bed"]}, "Did you mean 'beds'"),
        ({}, {"k": 31}, "from 1 to 30"),
        ({}, {"components": 4}, "from 0 to 3"),
        ({}, {"target": "deaths"}, "Give --fit too"),
    ],
)
def test_what_cannot_be_clustered_gets_a_message(facts, tmp_path, change, options, words):
    with pytest.raises(InputError, match=words):
        cluster_places(facts[0].assign(**change), tmp_path, **options)
    assert not list(tmp_path.iterdir())
