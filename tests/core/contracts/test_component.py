import pytest

from epiblend import InputError, Registry


def test_a_bare_attribute_is_a_constant_and_an_annotated_one_an_option():
    class Slow(type(Registry().get("model", "trend"))):
        floor = 3
        window: int = 4

    slow = Slow().with_options(window="5")
    assert (slow.floor, slow.window) == (3, 5)
    with pytest.raises(InputError, match="no option 'floor'"):
        slow.with_options(floor=1)
