"""Seasons of the hubs: our backtest beside the hub's own ensemble."""

from dataclasses import dataclass, replace

from epiblend_ensemble import backtest, ensemble, score
from support import DATA

ENSEMBLE = "epiblend-ensemble"
ILINET = f"ilinet:{DATA / 'surveillance/ilinet/ilinet_state.csv'}"
NHSN = f"nhsn:{DATA / 'surveillance/nhsn/weekly_jurisdiction_to_2024-11-02.csv'}"


@dataclass(frozen=True)
class Hub:
    folder: str
    baseline: str
    ensemble: str
    scale: str = "natural"
    horizons: str = "0-3"
    grace: int = 0
    national: tuple = ()


@dataclass(frozen=True)
class Season:
    title: str
    hub: Hub
    target: str
    start: str
    end: str
    with_: tuple = ()

    @property
    def source(self):
        return DATA / "hubs" / self.hub.folder

    def backtest(self, out, **settings):
        """The ids of the rounds made."""
        return [run["round"] for run in self.run(out, **settings).runs]

    def run(self, out, **settings):
        return backtest(
            self.source,
            self.target,
            start=self.start,
            end=self.end,
            out=out,
            with_=self.with_,
            horizons=self.hub.horizons,
            grace=self.hub.grace,
            report=False,
            **settings,
        )

    def combine_teams(self, out, method, **options):
        """The ids of the rounds made, from the designated teams' own files."""
        result = ensemble(
            self.source,
            targets=[self.target],
            start=self.start,
            end=self.end,
            method=method,
            options=options,
            exclude=[self.hub.ensemble.replace("ensemble", "*")],
            out=out,
        )
        return [run["round"] for run in result.runs]

    def scores(self, model, rounds, out):
        """With one opponent, relative WIS is the ratio of total WIS on the tasks of both."""
        board = score(
            self.source,
            self.target,
            add=[out],
            baseline=self.hub.baseline,
            scale=self.hub.scale,
            exclude_locations=self.hub.national,
            submissions=dict.fromkeys(rounds, (model, self.hub.baseline)),
        )
        return board.set_index("model_id").loc[model]


_CDC = {"grace": 1, "national": ("US",)}
_FLU = Hub("flusight-seasons", "FluSight-baseline", "FluSight-ensemble", **_CDC)
_COVID = Hub("covid-season", "CovidHub-baseline", "CovidHub-ensemble", **_CDC)
_EUROPE = Hub("europe-2021", "EuroCOVIDhub-baseline", "EuroCOVIDhub-ensemble", "log")
_RESPICAST = Hub(
    "respicast-season", "respicast-quantileBaseline", "respicast-hubEnsemble", "log", "1-4"
)
SEASONS = {
    "flu23": Season(
        "Flu 2023-24, with ILINet", _FLU, "wk inc flu hosp", "2023-10-14", "2024-05-04", (ILINET,)
    ),
    "flu24": Season(
        "Flu 2024-25, with ILINet", _FLU, "wk inc flu hosp", "2024-11-23", "2025-05-31", (ILINET,)
    ),
    "covid": Season(
        "COVID 2024-25, with earlier years",
        _COVID,
        "wk inc covid hosp",
        "2024-11-23",
        "2025-08-30",
        (NHSN,),
    ),
    "cases": Season("Europe 2021, cases", _EUROPE, "wk inc case", "2021-03-13", "2021-12-25"),
    "deaths": Season("Europe 2021, deaths", _EUROPE, "wk inc death", "2021-03-13", "2021-12-25"),
    "ili": Season("RespiCast, ILI", _RESPICAST, "ILI incidence", "2024-10-23", "2025-04-30"),
    "ari": Season("RespiCast, ARI", _RESPICAST, "ARI incidence", "2024-10-23", "2025-04-30"),
}
ALONE = {
    "flu24-alone": replace(SEASONS["flu24"], title="Flu 2024-25, alone", with_=()),
    "covid-alone": replace(SEASONS["covid"], title="COVID 2024-25, alone", with_=()),
}
CDC = {"flu23": "Flu 2023-24", "flu24": "Flu 2024-25", "covid": "COVID 2024-25"}
