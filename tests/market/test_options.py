import pytest

from geography import InputError
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from market.plugins.options import parameters


@pytest.mark.parametrize("name", MECHANISMS.entries)
def test_every_option_of_a_built_in_mechanism_is_validated(name):
    options = parameters(MECHANISMS.entries[name])
    assert [key for key, option in options.items() if option.validator is None] == []


def test_an_inherited_option_is_checked():
    with pytest.raises(InputError, match="option reserve of vcg"):
        Mechanism("vcg", {"reserve": -1})
