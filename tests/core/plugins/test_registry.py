import pytest

from epiblend import InputError, Registry
from support.cli import in_subprocess
from support.plugins import forecast, install


def test_one_name_in_two_packages(tmp_path):
    install(tmp_path, package="one")
    site = install(tmp_path, package="two")
    forecast(tmp_path).refused("epiblend-one and epiblend-two", "'faulty'")
    in_subprocess("plugins", path=site).refused("epiblend-one and epiblend-two")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend.dampng": 1}, "Did you mean 'damping'"),
        ({"trend.damping": 2}, "trend.damping cannot be 2"),
        ({"trennd.damping": 1}, "Did you mean 'trend'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Registry(options=options)
