"""What the readers share, on made-up rows."""

import pytest

from epiblend import InputError, Registry
from support.tables import NAN, assert_values


def source(name, **options):
    return Registry().get("source", name).with_options(**options)


def test_a_level_that_the_file_lacks_is_refused(read):
    with pytest.raises(InputError, match="no data at the level 'county'"):
        read("nyt", "date,state,fips,cases,deaths\n2001-01-01,Ohio,39,1,0", level="county")


def test_a_sum_is_missing_on_a_day_that_a_part_is(read):
    text = """DATE,PROVINCE,TOTAL_IN
        2001-01-01,Liège,1
        2001-01-01,BrabantWallon,2
        2001-01-02,Liège,4"""
    assert_values(read("sciensano", text, level="region")["census"], {"BE-WAL": [3, NAN]})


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


def test_a_publishers_downloads_are_versions(tmp_path):
    for day, count in (("2024-11-06", 1), ("2024-11-13", 2)):
        (tmp_path / f"{day}.csv").write_text(f"date,location,value\n2024-11-02,06,{count}")
    signal = source("snapshots").read(f"nhsn:{tmp_path}")["admissions"]
    assert signal.vintages.ravel().tolist() == [1, 2]
