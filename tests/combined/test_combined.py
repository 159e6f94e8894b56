"""Generated scenarios under every check. `python -m experiments.combined` searches for longer."""

import tempfile
from functools import cache
from pathlib import Path

import hypothesis
import pytest
from hypothesis import strategies

from tests.combined.drafts import Frame
from tests.combined.features_used import all_features, features_of
from tests.combined.invariants import INVARIANTS
from tests.combined.metamorphic import RELATIONS
from tests.combined.recipes import (
    Refused,
    nth_recipe,
    nth_scenario,
    recipes,
    run_file,
    shrunk,
)
from tests.combined.trials import Trial
from tests.helpers import assert_same_tables

_INVARIANTS_WITH_A_RUN = ("the_oracle_knows_the_book", "strategies_do_not_change_who_arrives")
_CANDIDATES = 600
_LARGEST = 15  # in size, of those that hypothesis draws here; the longer search takes any
_PARTS = 6  # the covering scenarios are tested in this many parts


def size(draft):
    """A rough measure of how long a scenario takes."""
    return draft.rounds * len(draft.populations())


@cache
def covering():
    """A few small scenarios of the spread that together use all that its first ones use."""
    missing = all_features()
    drafts = [nth_recipe(n)(Frame()) for n in range(_CANDIDATES)]
    used = [features_of(draft) for draft in drafts]
    chosen = []
    while True:
        best = max(range(_CANDIDATES), key=lambda n: len(used[n] & missing) / size(drafts[n]))
        if not used[best] & missing:
            return chosen
        chosen.append(best)
        missing -= used[best]


def check(recipe, folder, turn):
    """All checks of the run's own tables, and in turn one of those that cost another run."""
    checks = INVARIANTS | RELATIONS
    costly = [*RELATIONS, *_INVARIANTS_WITH_A_RUN]
    cheap = [name for name in checks if name not in costly]
    try:
        trial = Trial(recipe, folder)
        for name in [*cheap, costly[turn % len(costly)]]:
            checks[name](trial)
    except Exception as error:
        error.add_note(repr(recipe))
        raise


def test_every_key_entry_and_option_is_generated():
    """If this fails, give the new feature a function in features.py or a line in options.py."""
    used = set().union(*(features_of(nth_recipe(n)(Frame())) for n in covering()))
    assert sorted(all_features() - used) == []


@pytest.mark.parametrize("part", range(_PARTS))
def test_scenarios_that_together_use_everything(part, tmp_path):
    """None of them may be refused, or what only it uses would go untested."""
    for turn, n in list(enumerate(covering()))[part::_PARTS]:
        check(nth_recipe(n), tmp_path, turn)


def test_drawn_scenarios_pass_and_few_are_refused():
    refused = []

    @hypothesis.settings(
        max_examples=12,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],  # the longer search shrinks, in far fewer runs
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(recipes(), strategies.integers(0, 100))
    def passes(recipe, turn):
        hypothesis.assume(size(recipe(Frame())) <= _LARGEST)
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(recipe, Path(folder), turn)
            except Refused as refusal:
                refused.append(str(refusal))

    passes()
    assert len(refused) <= 2, refused


def test_the_spread_is_fixed_by_its_seed(tmp_path):
    paths = [nth_scenario(3, tmp_path / name, seed=5) for name in ("one", "two")]
    assert_same_tables(*map(run_file, paths))
    assert nth_scenario(3, tmp_path, seed=6).read_text() != paths[0].read_text()


def test_shrinking_keeps_only_what_fails():
    def has_pieces(recipe):
        return "Sellers.pieces" in features_of(recipe(Frame()))

    large = next(filter(has_pieces, map(nth_recipe, covering())))
    small = shrunk(large, has_pieces)
    assert has_pieces(small)
    assert not {"timeline", "bands", "yardsticks"} & small(Frame()).settings.keys()
