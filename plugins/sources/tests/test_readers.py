"""Each publisher's layout and its traps, on made-up rows."""

from datetime import date

import numpy as np
import pytest

from epiblend import InputError, Registry

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    """Reads `text`, or a folder of the files in a dictionary."""

    def read(name, text, **options):
        for file, content in (text if isinstance(text, dict) else {"data.csv": text}).items():
            lines = [line.strip() for line in content.strip().splitlines()]
            (tmp_path / file).write_text("\n".join(lines), encoding="utf-8")
        return source(name, **options).read(str(tmp_path))

    return read


def source(name, **options):
    return Registry().get("source", name).with_options(**options)


def assert_values(signal, expected):
    np.testing.assert_equal(
        dict(zip(signal.locations, signal.values.tolist(), strict=True)), expected
    )


JHU_US = """
    FIPS,Admin2,Province_State,Country_Region,Population,1/12/01,1/13/01
    1001.0,Autauga,Alabama,US,500,1,3
    90001.0,Unassigned,Alabama,US,0,10,10
    29095.0,Jackson,Missouri,US,700,2,2
    ,Kansas City,Missouri,US,400,4,5
    66.0,,Guam,US,100,0,1
    99999.0,,Grand Princess,US,0,100,100
"""


@pytest.mark.parametrize(
    ("level", "totals", "population"),
    [
        (None, {"01001": [1, 3], "29095": [2, 2]}, [500, 700]),
        ("state", {"01": [11, 13], "29": [6, 7], "66": [0, 1]}, [500, 700, 100]),
        ("nation", {"US": [117, 121]}, [1300]),
    ],
)
def test_jhu_time_series(read, level, totals, population, caplog):
    observations = read("jhu", {"time_series_covid19_deaths_US.csv": JHU_US}, level=level)
    assert_values(observations["cumulative_deaths"], totals)
    assert_values(observations["deaths"], {code: [NAN, b - a] for code, (a, b) in totals.items()})
    assert list(observations.facts["population"].values()) == population
    assert ("left out" in caplog.text) == (level != "nation")


def test_jhu_needs_to_know_what_a_renamed_series_counts(read):
    with pytest.raises(InputError, match=r"jhu\.signal"):
        read("jhu", JHU_US)
    assert "cases" in read("jhu", JHU_US, signal="confirmed").signals


JHU_GLOBAL = """
    Province/State,Country/Region,Lat,Long,1/12/01,1/13/01
    Ontario,Canada,0,0,1,2
    Quebec,Canada,0,0,3,4
    ,"Korea, South",0,0,5,6
    ,Namibia,0,0,7,8
"""


def test_jhu_provinces_and_the_lookup_table(read):
    files = {
        "confirmed_global.csv": JHU_GLOBAL,
        "lookup.csv": """UID,FIPS,Admin2,Province_State,Country_Region,Population
            1,,,,Canada,900
            2,,,Ontario,Canada,400""",
    }
    nations, provinces = read("jhu", files), read("jhu", files, level="state")
    assert_values(nations["cumulative_cases"], {"CA": [4, 6], "KR": [5, 6], "NA": [7, 8]})
    assert provinces["cases"].locations == ("CA-ON", "CA-QC")
    assert (nations.facts["population"], provinces.facts["population"]) == (
        {"CA": 900},
        {"CA-ON": 400},
    )


def test_data_sets_that_overlap_are_not_added_up(read):
    with pytest.raises(InputError, match="different data sets"):
        read("jhu", {"deaths_US.csv": JHU_US, "deaths_global.csv": JHU_GLOBAL})


def test_jhu_daily_reports_whose_places_change(read, caplog):
    files = {
        "01-02-2001.csv": """Province/State,Country/Region,Last Update,Confirmed,Deaths
            "Tempe, AZ",US,1/1/2001 11:53,1,
            "Mesa, AZ",US,1/1/2001 11:53,2,1""",
        "01-03-2001.csv": """FIPS,Admin2,Province_State,Country_Region,Last_Update,Confirmed,Deaths
            4013,Maricopa,Arizona,US,2001-01-04 02:00:00,0,0
            4013,Maricopa County,Arizona,US,2001-01-04 02:00:00,7,1""",
    }
    observations = read("jhu", files, level="state")
    assert observations["cases"].dates.tolist() == [date(2001, 1, 2), date(2001, 1, 3)]
    assert_values(observations["cumulative_cases"], {"04": [3, 7]})
    assert_values(observations["cumulative_deaths"], {"04": [1, 1]})
    assert "lists places twice (04013 in row 3)" in caplog.text


def test_jhu_active_cases_are_missing_where_they_were_not_worked_out(read, caplog):
    report = """FIPS,Admin2,Province_State,Country_Region,Confirmed,Deaths,Recovered,Active
        4013,Maricopa,Arizona,US,9,1,0,8
        4019,Pima,Arizona,US,5,0,0,0
        10001,Kent,Delaware,US,2,2,0,0
        10005,Sussex,Delaware,US,7,1,0,6
        90010,Unassigned,Delaware,US,0,1,0,-1"""
    counties, states = (
        read("jhu", {"01-03-2001.csv": report}, level=level) for level in ("county", "state")
    )
    assert_values(counties["active"], {"04013": [8], "04019": [np.nan], "10001": [0], "10005": [6]})
    assert_values(states["active"], {"04": [np.nan], "10": [5]})
    assert "'Active' is read as missing" in caplog.text


NYT = """
    date,county,state,fips,cases,deaths
    2001-01-01,New York City,New York,,100,0
    2001-01-01,Unknown,New York,,30,0
    2001-01-02,New York City,New York,,140,0
    2001-01-02,Albany,New York,36001,20,0
    2001-01-03,Albany,New York,36001,25,0
"""


def test_nyt_counties(read):
    assert_values(read("nyt", NYT)["cases"], {"36001": [NAN, 20, 5], "3651000": [NAN, 40, NAN]})


def test_nyt_sums_without_a_vanished_unknown_but_not_without_a_missing_city(read):
    assert_values(read("nyt", NYT, level="state")["cumulative_cases"], {"36": [130, 160, NAN]})


def test_a_partial_nation_is_pointed_out(read, caplog):
    read("nyt", NYT, level="nation")
    assert "lacks 50 of its 51 parts" in caplog.text


def test_a_level_that_the_file_lacks_is_refused(read):
    with pytest.raises(InputError, match="no data at the level 'county'"):
        read("nyt", "date,state,fips,cases,deaths\n2001-01-01,Ohio,39,1,0", level="county")


def test_owid(read):
    observations = read(
        "owid",
        """iso_code,location,date,new_cases,hosp_patients,population
        GBR,United Kingdom,2001-01-02,-4.0,,2000.0
        GBR,United Kingdom,2001-01-01,9.0,3.0,1000.0
        OWID_WRL,World,2001-01-01,50.0,,""",
    )
    assert_values(observations["cases"], {"GB": [9, -4], "OWID_WRL": [50, NAN]})
    assert observations["census"].kind == "census"
    assert observations.facts["population"] == {"GB": 1000}


def test_google_mobility(read):
    text = """country_region_code,sub_region_1,sub_region_2,metro_area,iso_3166_2_code,\
census_fips_code,date,transit_stations_percent_change_from_baseline
        US,,,,,,2001-01-01,-1
        US,Alabama,,,US-AL,,2001-01-01,-2
        US,Alabama,Autauga County,,,1001.0,2001-01-01,-3
        NA,,,,,,2001-01-01,-4
        NA,,,Windhoek,,,2001-01-01,-5"""
    signal = read("google_mobility", text)["mobility_transit"]
    assert_values(signal, {"US": [-1], "01": [-2], "01001": [-3], "NA": [-4]})
    assert_values(read("google_mobility", text, level="state")[signal.name], {"01": [-2]})


def test_a_sum_is_missing_on_a_day_that_a_part_is(read):
    text = """DATE,PROVINCE,TOTAL_IN
        2001-01-01,Liège,1
        2001-01-01,BrabantWallon,2
        2001-01-02,Liège,4"""
    assert_values(read("sciensano", text, level="region")["census"], {"BE-WAL": [3, NAN]})


def test_spf(read):
    observations = read(
        "spf",
        """"dep";"sexe";"jour";"hosp";"rad"
        "01";0;"2001-06-26";5;10
        "01";1;"2001-06-26";2;4
        "";0;"2001-06-26";9;0
        "01";0;"27/06/2001";6;13""",
    )
    assert_values(observations["census"], {"FR-01": [5, 6]})
    assert_values(observations["discharges"], {"FR-01": [NAN, 3]})


def test_covidtracking_takes_no_frozen_total_for_zero_admissions(read):
    text = """date,state,hospitalizedCumulative,hospitalizedCurrently
        20010103,NY,950,500
        20010102,NY,950,500
        20010101,NY,900,500
        20010102,VT,9,2
        20010101,VT,9,2"""
    expected = {"36": [NAN, 50, NAN], "50": [NAN, 0, NAN]}
    assert_values(read("covidtracking", text)["admissions"], expected)


def test_pcm_dpc(read):
    text = """data,codice_regione,denominazione_regione,totale_positivi
        2001-01-01T18:00:00,04,P.A. Bolzano,1
        2001-01-01T18:00:00,04,P.A. Trento,2
        2001-01-01T17:00:00,03,Lombardia,4"""
    assert_values(read("pcm_dpc", text)["active"], {"IT-25": [4], "IT-BZ": [1], "IT-TN": [2]})


FLUVIEW = """
    PERCENTAGE OF VISITS
    REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,ILITOTAL,TOTAL PATIENTS
    States,New York,2025,53,X,1,1,100
    States,New York City,2025,53,X,5,15,300
    States,Ohio,2025,53,X,0,0,0
    National,X,2025,53,2.5,2,20,1000
"""


def test_ilinet(read):
    ili = read("ilinet", FLUVIEW)["ili"]
    assert (ili.step, ili.kind, ili.maximum) == ("week", "rate", 100)
    assert ili.dates.tolist() == [date(2026, 1, 3)]
    assert_values(ili, {"36": [4], "39": [NAN], "US": [2.5]})
    apart = read("ilinet", FLUVIEW, new_york_city="apart")["ili"]
    assert_values(apart, {"36": [1], "3651000": [5], "39": [NAN], "US": [2.5]})


def test_interventions_are_hidden_until_they_begin(read):
    text = """FIPS,stay at home,stay at home rollback
        0,730490,
        01000,730500,NA
        1001,730495,730600"""
    assert read("interventions", text).as_of(date(2001, 1, 10)).facts == {
        "stay_at_home": {"US": date(2001, 1, 5), "01001": date(2001, 1, 10)}
    }


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2001-01-01,Namur,1", r"row 2 and .*row 4 both give 'census' for Namur on 2001-01-01"),
        ("2001-01-03,Atlantis,1", "row 4: 'Atlantis' is not a Belgian province"),
        ("2101-01-03,Namur,1", "row 4: 2101-01-03 is over 5 years from the other dates"),
        (",Namur,1", "row 4 has no date"),
    ],
)
def test_a_bad_row_is_named(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read("sciensano", f"DATE,PROVINCE,TOTAL_IN\n2001-01-01,Namur,1\n2001-01-02,Namur,1\n{row}")


def test_ilinet_keeps_new_york_in_weeks_without_the_city(read):
    text = """
        REGION TYPE,REGION,YEAR,WEEK,%UNWEIGHTED ILI,ILITOTAL,TOTAL PATIENTS
        States,New York,2025,39,1,10,1000
        States,New York City,2025,39,5,150,3000
        States,New York,2025,40,2,20,1000
        States,New York City,2025,40,X,X,X
        States,New York,2025,41,X,X,X
        States,New York City,2025,41,5,150,3000
    """
    observations = read("ilinet", text)
    assert_values(observations["ili"], {"36": [4, 2, NAN]})
    assert_values(observations["ili_visits"], {"36": [160, 20, NAN]})


def test_spf_reads_all_of_the_nouveaux_file(read):
    found = read("spf", "dep;jour;incid_hosp;incid_rea;incid_dc;incid_rad\n01;2020-03-19;4;3;2;1")
    values = {name: signal.values.item() for name, signal in found.signals.items()}
    assert values == {"admissions": 4, "icu_admissions": 3, "deaths": 2, "discharges": 1}


@pytest.mark.parametrize(
    ("header", "signal", "kind"),
    [
        ("weekendingdate,jurisdiction,totalconfflunewadm", "flu_admissions", "incident"),
        (
            "Week Ending Date,Geographic aggregation,Total RSV Admissions",
            "rsv_admissions",
            "incident",
        ),
        ("weekendingdate,jurisdiction,totalconfc19hosppats", "covid_census", "census"),
        ("date,location,value", "admissions", "incident"),
    ],
)
def test_nhsn_keeps_states_regions_and_the_nation_apart(read, header, signal, kind):
    found = read("nhsn", f"{header}\n2024-11-02,CA,1\n2024-11-02,Region 9,2\n2024-11-02,USA,3")
    assert_values(found[signal], {"06": [1], "US": [3], "US-HHS9": [2]})
    assert found[signal].kind == kind


def test_nssp_picks_the_rows_of_a_level(read):
    text = """
        week_end,geography,county,percent_visits_influenza,hsa_nci_id,fips
        2025-01-04,United States,All,4,All,0
        2025-01-04,Alabama,All,5,All,1000
        2025-01-04,Alabama,Autauga,6,259,1001
    """
    signal = read("nssp", text)["percent_visits_influenza"]
    assert_values(signal, {"01": [5], "US": [4]})
    assert (signal.kind, signal.maximum) == ("rate", 100)
    assert_values(read("nssp", text, level="county")[signal.name], {"01001": [6]})


def test_a_publishers_downloads_are_versions(tmp_path):
    for day, count in (("2024-11-06", 1), ("2024-11-13", 2)):
        (tmp_path / f"{day}.csv").write_text(f"date,location,value\n2024-11-02,06,{count}")
    signal = source("snapshots").read(f"nhsn:{tmp_path}")["admissions"]
    assert signal.vintages.ravel().tolist() == [1, 2]
