"""The layout that `nhsn` reads, and its traps, on made-up rows."""

import pytest

from support.tables import assert_values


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
