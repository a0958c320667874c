"""The readers on the publishers' real files, against totals worked out another way."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from epiblend import Registry


@pytest.fixture
def folder(data):
    return data / "surveillance"


@pytest.fixture
def read(folder):
    def read(name, path, **options):
        return Registry().get("source", name).with_options(**options).read(str(folder / path))

    return read


def on(signal, location, day):
    return signal.at([location], np.array([day], "datetime64[D]")).item()


def test_jhu_counties_sum_to_the_nation(read, folder):
    path = "jhu/time_series_covid19_deaths_US.csv"
    published = pd.read_csv(folder / path).filter(regex="/").sum()
    nation = read("jhu", path, level="nation")["cumulative_deaths"]
    np.testing.assert_array_equal(nation.values[0], published)
    counties = read("jhu", path)
    assert len(counties["deaths"].locations) == 3142
    # The Census Bureau's estimate for 2019, which counts New York City once.
    assert sum(counties.facts["population"].values()) == 328_239_523


def test_jhu_provinces_sum_to_nations(read, folder):
    path = "jhu/time_series_covid19_confirmed_global.csv"
    published = pd.read_csv(folder / path).groupby("Country/Region").sum().filter(regex=r"\d/")
    signal = read("jhu", path)["cumulative_cases"]
    assert len(signal.locations) == len(published) - 4  # Two ships and two Olympic Games.
    for code, name in {"CA": "Canada", "CD": "Congo (Kinshasa)", "NA": "Namibia"}.items():
        np.testing.assert_array_equal(signal.at([code], signal.dates)[0], published.loc[name])


def test_jhu_daily_reports_of_every_header(read, folder):
    signal = read("jhu", "jhu/daily_reports")["cumulative_cases"]
    for file in (folder / "jhu/daily_reports").iterdir():
        frame = pd.read_csv(file)
        country = frame.filter(like="Country").iloc[:, 0]
        published = frame["Confirmed"][country == "Italy"].sum()
        assert on(signal, "IT", pd.Timestamp(file.stem).date()) == published > 0
    by_county = read("jhu", "jhu/daily_reports/06-01-2020.csv", level="state")
    by_state = read("jhu", "jhu/daily_reports_us")
    states = by_state["cumulative_deaths"]
    shared = [code for code in states.locations if code != "60"]  # Samoa is only in the US report.
    np.testing.assert_array_equal(
        by_county["cumulative_deaths"].at(shared, states.dates), states.at(shared, states.dates)
    )


def test_the_lookup_table_uses_the_codes_of_the_other_readers(read):
    population = read("jhu", "jhu/UID_ISO_FIPS_LookUp_Table.csv").facts["population"]
    regions = read("pcm_dpc", "pcm-dpc")["active"].locations
    states = read("nyt", "nyt/us-states.csv")["cases"].locations
    assert {*regions, *states, "US", "BE", "01001"} <= set(population)
    assert set(read("ilinet", "ilinet")["ili"].locations) <= set(states)
    assert set(read("google_mobility", "google")["mobility_transit"].locations) <= {*states, "US"}


def test_nyt_counties_sum_to_states(read, folder):
    frame = pd.concat(map(pd.read_csv, folder.glob("nyt/us-counties*")))
    published = frame.pivot_table("cases", "state", "date", "sum")
    observations = read("nyt", "nyt/us-counties*", level="state")
    signal = observations["cumulative_cases"]
    names = [observations.facts["name"][code] for code in signal.locations]
    expected = published.loc[names].to_numpy()
    given = ~np.isnan(signal.values)
    np.testing.assert_array_equal(signal.values[given], expected[given])
    assert given.sum() > 0.99 * np.isfinite(expected).sum()


def test_owid_gives_the_total_in_syages_paper(read):
    observations = read("owid", "owid/*ecdc.csv").as_of(date(2020, 6, 12))
    assert on(observations["cumulative_deaths"], "US", "2020-06-12") == 113_820
    assert np.nansum(observations["deaths"].at(["US"], observations["deaths"].dates)) == 113_820


def test_belgium_in_iso_weeks(read, folder):
    path = "sciensano/COVID19BE_HOSP_vintage-2020-07-20.csv"
    daily = pd.read_csv(folder / path, parse_dates=["DATE"]).groupby("DATE")["NEW_IN"].sum()
    published = daily.resample("W-SUN").sum(min_count=7).dropna()
    weekly = read("sciensano", path, level="nation")["admissions"].weekly(date(2020, 7, 12))
    np.testing.assert_array_equal(weekly.values[~np.isnan(weekly.values)], published)


def test_france_counts_each_person_once(read, folder):
    path = "spf/donnees-hospitalieres-covid19-2020-08-27.csv"
    frame = pd.read_csv(folder / path, sep=";").query("sexe == 0")
    frame = frame[frame["jour"].isin(["28/06/2020", "2020-06-28"])]
    assert (
        on(read("spf", path, level="nation")["census"], "FR", "2020-06-28") == frame["hosp"].sum()
    )


def test_italys_flows_add_up(read):
    italy = read("pcm_dpc", "pcm-dpc", level="nation")
    parts = sum(
        italy[name].values for name in ("active", "cumulative_recovered", "cumulative_deaths")
    )
    np.testing.assert_allclose(parts, italy["cumulative_cases"].values, rtol=1e-3)


def test_new_york_reports_ventilators_late_and_admissions_only_at_first(read):
    observations = read("covidtracking", "covidtracking").as_of(date.max)
    assert observations["ventilators"].dates[0].item() == date(2020, 5, 7)
    assert observations["admissions"].dates[-1].item() < date(2020, 7, 1)


def test_ilinet_weeks_end_on_the_mmwr_saturday(read, folder, tmp_path):
    frame = pd.read_csv(folder / "ilinet/ilinet_state.csv", dtype=str)
    frame.drop(columns="week_start").to_csv(tmp_path / "ILINet.csv", index=False)
    by_day, by_number = read("ilinet", "ilinet")["ili"], read("ilinet", tmp_path)["ili"]
    np.testing.assert_array_equal(by_day.dates, by_number.dates)
    np.testing.assert_array_equal(by_day.values, by_number.values)
    assert on(by_day, "01", "2010-10-09") == float(frame["unweighted_ili"][0])


def test_interventions(read):
    begun = read("interventions", "interventions/interventions.csv").facts["stay_at_home"]
    assert begun["06"] == date(2020, 3, 19)
    assert begun["06075"] < begun["06"]


def test_the_flusight_target_file_is_a_plain_table(read):
    path = "nhsn/target-hospital-admissions_2025-05-31.csv"
    observations = read("table", path, target="admissions")
    assert (observations["admissions"].step, observations["weekly_rate"].kind) == ("week", "rate")
    assert observations.facts["name"]["06"] == "California"
