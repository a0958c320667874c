from epiblend_pooled.preparation import DataOptions, prepared
from support.series import panel, signal, waves

DEFAULTS = DataOptions(further=None, leading=None, revisions=True)


def test_equal_inputs_are_prepared_once():
    first, second = (prepared(panel(signal(waves(30))), DEFAULTS) for _ in range(2))
    assert first is second


def test_other_data_or_options_are_prepared_anew():
    values = waves(30)
    first = prepared(panel(signal(values)), DEFAULTS)
    values[0, 0] += 1
    second = prepared(panel(signal(values)), DEFAULTS)
    assert second is not first
    assert prepared(panel(signal(values)), DEFAULTS._replace(further=())) is not second
