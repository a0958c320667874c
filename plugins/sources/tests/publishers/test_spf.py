"""The layout that `spf` reads, and its traps, on made-up rows."""

from support.tables import NAN, assert_values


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


def test_spf_reads_all_of_the_nouveaux_file(read):
    found = read("spf", "dep;jour;incid_hosp;incid_rea;incid_dc;incid_rad\n01;2020-03-19;4;3;2;1")
    values = {name: signal.values.item() for name, signal in found.signals.items()}
    assert values == {"admissions": 4, "icu_admissions": 3, "deaths": 2, "discharges": 1}
