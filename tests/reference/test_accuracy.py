"""The default ensemble and the trained combiner against the hubs' own, retrospectively."""

import os
from dataclasses import dataclass

import pytest

from epiblend_ensemble import score
from support.cli import epiblend, snapshot
from support.hubs import read_submission

pytest.importorskip("epiblend_pooled")
pytest.importorskip("epiblend_stats")
pytest.importorskip("epiblend_sources")

slow = pytest.mark.skipif(
    not os.environ.get("EPIBLEND_WHOLE_SEASONS"), reason="takes minutes: set EPIBLEND_WHOLE_SEASONS"
)


@dataclass(frozen=True)
class Season:
    folder: str
    team: str
    target: str
    start: str
    end: str

    def rounds(self, data):
        hub = data / "hubs" / self.folder
        return hub, "--target", self.target, "--from", self.start, "--to", self.end

    def settings(self, data):
        history = "--with", f"ilinet:{data / 'surveillance/ilinet/ilinet_state.csv'}"
        return "--grace", 1, "--no-report", *(history if self.team == "FluSight" else ())

    def scores(self, data, out):
        """On the rounds in `out`. With one opponent, relative WIS is the ratio of total WIS."""
        model, baseline = "epiblend-ensemble", f"{self.team}-baseline"
        rounds = [path.name[:10] for path in (out / "model-output" / model).iterdir()]
        board = score(
            data / "hubs" / self.folder,
            self.target,
            add=[out],
            baseline=baseline,
            exclude_locations=["US"],
            submissions=dict.fromkeys(rounds, (model, baseline)),
        )
        return board.set_index("model_id").loc[model]


FLU_23 = Season("flusight-seasons", "FluSight", "wk inc flu hosp", "2023-10-14", "2024-05-04")
FLU_24 = Season("flusight-seasons", "FluSight", "wk inc flu hosp", "2024-11-23", "2025-05-31")
COVID = Season("covid-season", "CovidHub", "wk inc covid hosp", "2024-11-23", "2025-08-30")


def backtest(season, data, out, *more):
    epiblend("backtest", *season.rounds(data), *season.settings(data), "--out", out, *more).ok()
    return out


@pytest.fixture(scope="module")
def four_rounds(data, tmp_path_factory):
    return backtest(FLU_24, data, tmp_path_factory.mktemp("accuracy") / "out", "--every", 7)


def test_the_default_ensemble_over_four_rounds(data, four_rounds):
    """Too few to rank it against the hub's ensemble, but enough to show a broken model."""
    ours = FLU_24.scores(data, four_rounds)
    assert ours.n == 4 * 52 * 4
    assert ours.relative_wis <= 0.67


def test_a_forecast_equals_its_round_of_the_backtest(data, four_rounds, tmp_path):
    one_round = *FLU_24.rounds(data)[:3], "--round", "2025-01-11"
    epiblend("forecast", *one_round, *FLU_24.settings(data), "--out", tmp_path / "out").ok()
    files = snapshot(tmp_path / "out/model-output")
    assert len(files) == 5
    assert files.items() <= snapshot(four_rounds / "model-output").items()


def test_two_weeks_of_history_leave_no_location_out(data, tmp_path):
    out = backtest(COVID, data, tmp_path / "out", "--every", 100)
    [path] = (out / "model-output/epiblend-ensemble").iterdir()
    assert len(read_submission(path)) == 53 * 4 * 23
    assert COVID.scores(data, out).relative_wis < 1


@slow
@pytest.mark.parametrize(("season", "limit"), [(FLU_23, 0.70), (FLU_24, 0.67), (COVID, 0.80)])
def test_the_default_ensemble_over_a_season(data, tmp_path, season, limit):
    ours = season.scores(data, backtest(season, data, tmp_path / "out"))
    assert ours.relative_wis <= limit
    assert 0.45 <= ours.coverage_50 <= 0.58
    assert 0.90 <= ours.coverage_95 <= 0.98


@pytest.mark.parametrize(
    ("season", "limit"),
    [
        pytest.param(FLU_23, 0.70, marks=slow),
        (FLU_24, 0.635),
        pytest.param(COVID, 0.724, marks=slow),
    ],
)
def test_trained_weights_beat_the_median_of_the_teams(data, tmp_path, season, limit):
    method = "--method", "trained", "--exclude", f"{season.team}-*"
    epiblend("ensemble", *season.rounds(data), *method, "--out", tmp_path / "out").ok()
    assert season.scores(data, tmp_path / "out").relative_wis <= limit
