"""What a signal's name says about it."""

import math

import pytest


@pytest.mark.parametrize(
    ("name", "kind", "maximum"),
    [
        ("admissions", "incident", math.inf),
        ("icu_admissions", "incident", math.inf),
        ("ICU", "census", math.inf),
        ("cumDeaths", "cumulative", math.inf),
        ("weekly_rate", "rate", math.inf),
        ("wk inc flu prop ed visits", "rate", 1),
        ("ILI (%)", "rate", 100),
        ("percent change", "rate", math.inf),
    ],
)
def test_the_name_tells_the_kind(read, name, kind, maximum):
    signal = read(f"date,{name}", "2024-01-06,0.5")[name]
    assert (signal.kind, signal.maximum) == (kind, maximum)


def test_kind_and_maximum_apply_to_the_target_alone(read):
    observations = read("date,a,b", "2024-01-06,1,2", target="A", kind="census", maximum="50")
    assert (observations["a"].kind, observations["a"].maximum) == ("census", 50)
    assert (observations["b"].kind, observations["b"].maximum) == ("incident", math.inf)
