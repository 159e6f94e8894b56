"""The sentences with which a study opens, held to numbers that are worked out apart from them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
from geography import InputError
from scenarios.amounts import Units, amount, percent
from scenarios.comparing.answer import Answer
from scenarios.comparing.cells import Cell, CellRuns
from scenarios.comparing.changes import Change
from scenarios.comparing.enough import replications_needed
from scenarios.comparing.variant_words import what_varies
from scenarios.metric_catalog import BUILT_IN, OF_LEARNERS
from tests.helpers import UNIT, scenario

LUCK = np.linspace(900, 1100, 10)
NOISE = stats.zscore(np.arange(10.0) % 5, ddof=1) * np.sqrt(10)  # its mean has an error of 1
REACH = stats.t.ppf(0.975, 9)  # 2.26
DOLLARS = Units("$")


def cell(variant, settings=None, labels=None, **metrics):
    labels = {"variant": variant, **(labels or {})}
    runs = pd.DataFrame(metrics or {"welfare": LUCK})
    runs = runs.assign(seed=range(len(runs)), error=None)
    stored = Cell(labels, {"rounds": 50} | (settings or {}), {})
    return CellRuns(stored, labels, variant, runs, units=DOLLARS)


def answer(*cells, headline=("welfare",), baseline="a"):
    return Answer(cells, baseline, headline).paragraphs()


def test_the_first_paragraph_gives_the_change_in_money_in_percent_and_its_interval():
    shares = LUCK / 2500
    first, _ = answer(
        cell("a", welfare=LUCK, served_share=shares),
        cell("b", welfare=LUCK + 200 + 10 * NOISE, served_share=shares - 0.05 + NOISE / 100),
        headline=["welfare", "served_share"],
    )
    assert first == (
        'This study compares "b" with the baseline "a", in a simulated market. '
        "Each was run 10 times for 50 rounds. "
        'The highest welfare comes from "b", which is clearly ahead of "a". '
        'Against "a", "b" raises welfare from $1,000 to $1,200, by $200 or 20% '
        f"(95% interval: ${200 - 10 * REACH:.0f} to ${200 + 10 * REACH:.0f}). "
        "It lowers the served share by 5.0 percentage points "
        f"(95% interval: {5 - REACH:.1f} to {5 + REACH:.1f})."
    )


def test_a_gain_that_turns_into_a_loss_has_no_percentage():
    gain = cell("a", welfare=np.array([10.0, 11, 12, 11]))
    loss = cell("b", welfare=np.array([-100.0, -98, -99, -101]))
    clause = Change("welfare", loss, gain).clause()
    assert clause.startswith("lowers welfare by")
    assert " or " not in clause


def test_the_first_metric_ranks_in_its_own_direction_or_not_at_all():
    low = cell("a", waiting_time=LUCK, price_level=LUCK, efficiency=LUCK)
    values = LUCK + 50 + NOISE
    high = cell("b", waiting_time=values, price_level=values, efficiency=values)
    assert 'lowest waiting time comes from "a"' in answer(low, high, headline=["waiting_time"])[0]
    assert "No winner is named" in answer(low, high, headline=["price_level"])[0]
    assert "cannot rank variants" in answer(low, high, headline=["efficiency"])[0]


def test_a_metric_that_some_runs_lack_names_no_winner_and_counts_its_runs():
    lacking = np.where(np.arange(10) < 4, np.nan, LUCK + 50 + NOISE)
    first = answer(cell("a"), cell("b", welfare=lacking))[0]
    assert "No winner is named" in first
    assert f"from ${LUCK[4:].mean():,.1f} to" in first
    assert "in the 6 of 10 runs that measure it" in first


def test_a_difference_is_only_possible_if_it_fails_among_all_comparisons():
    """With nine degrees of freedom, t is 2.26 for one comparison and 3.11 for four."""
    pair = [cell("a"), cell("b", welfare=LUCK + 2.7 + NOISE)]
    assert '"b" raises welfare' in answer(*pair)[0]
    first = answer(*pair, *(cell(name, welfare=LUCK / 2) for name in "cde"))[0]
    assert '"b" may raise welfare' in first
    assert "could still be luck" in first


def test_a_risk_of_debt_is_also_judged_among_all_comparisons():
    debts = [cell(name, ever_in_debt=1.0 * (np.arange(30) < n)) for name, n in (("a", 0), ("b", 6))]
    findings = [Change("ever_in_debt", *debts[::-1], count).finding for count in (1, 20)]
    assert findings == ["clear", "suggested"]


def test_equal_variants_are_seldom_said_to_differ():
    studies = np.random.default_rng(2).normal(100, 1, (120, 4, 6))
    claims = []
    for study in studies:
        base, *others = (cell("v", welfare=values) for values in study)
        claims.append(any(Change("welfare", each, base, 3).finding == "clear" for each in others))
    assert np.mean(claims) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / len(claims))


@pytest.mark.parametrize("count", [5, 30])
def test_the_advised_replications_show_the_difference_about_three_times_in_four(count):
    """The chance is exact, from the noncentral t distribution, for a true deviation of 1."""
    samples = np.random.default_rng(count).normal(1.5 / np.sqrt(count), 1, (120, count))
    chances = []
    for sample in samples[stats.ttest_1samp(samples, 0, axis=1).pvalue > 0.05]:
        needed = replications_needed(sample, 0.025)
        if needed:
            shift = abs(sample.mean()) * np.sqrt(needed)
            chances.append(stats.nct.sf(stats.t.ppf(0.975, needed - 1), needed - 1, shift))
    assert 0.7 < np.mean(chances) < 0.9


def test_an_unclear_difference_gets_advice_and_a_tiny_one_does_not():
    first = answer(cell("a"), cell("b", welfare=LUCK + 1 + NOISE))[0]
    assert "makes no clear difference to welfare: +$1.00 or +0.10%" in first
    # The textbook's number is (1.96 + 0.84)^2 x 10 = 78, for a deviation that is known.
    assert 78 <= int(re.search(r"about (\d+) replications", first)[1]) <= 90
    assert "over 10,000" in answer(cell("a"), cell("b", welfare=LUCK + 0.01 + NOISE))[0]


def test_many_cases_are_averaged_within_each_replication():
    cells = []
    for fee, gain in enumerate([10, 20, 30, 60]):
        point = {"rules.fee": fee}
        cells += [cell("a", {}, point), cell("b", {}, point, welfare=LUCK + gain + NOISE)]
    first = answer(*cells)[0]
    # The cases share their noise, so their average is no surer than one of them.
    assert f"by $30.0 or 3.0% (95% interval: ${30 - REACH:.1f} to ${30 + REACH:.1f})" in first
    assert "welfare is clearly higher in 4" in first
    assert "to +$60.0 or +6.0%" in first
    assert "with the fee for a channel at $3." in first


def test_the_first_paragraph_says_when_another_world_reverses_it():
    cells = []
    for world, gain in (("calm", 50), ("busy", -50)):
        labels = {"world": world}
        cells += [cell("a", {}, labels), cell("b", {}, labels, welfare=LUCK + gain + NOISE)]
    first, second, _ = answer(*cells)
    assert 'In the world "calm", the highest welfare comes from "b"' in first
    assert "not the same in every case" in first
    assert '"b" in 1 and "a" in 1' in first
    assert 'In the world "busy", the highest welfare comes from "a"' in second


def test_a_grid_tells_its_course_and_a_yardstick_that_all_use_does_not_stop_a_ranking():
    greedy = {"auctioneer": {"start": "greedy"}}
    cells = [
        cell("base", greedy, {"radio.margin_db": margin}, welfare=LUCK - (100 + NOISE) * margin)
        for margin in (0, 2, 4)
    ]
    first = answer(*cells, baseline=None)[0]
    assert "At 0 dB, 2 dB and 4 dB, welfare is $1,000, $800 and $600." in first
    assert "highest welfare comes from setting the interference margin to 0 dB" in first
    assert "Every run uses the mechanism greedy, which is only a yardstick." in first


def test_what_each_variant_sets_is_read_from_the_cells_with_their_defaults():
    buyers = {"buyers": {"far out": {"rate": 1}}}
    credit = {"buyers": {"far out": {"rate": 1, "credit": 0.25}}}
    rules = {"rules": {"reserve": 5, "relet": True}, "auctioneer": {"start": "trust"}}
    cells = [cell("a", buyers), cell("b", credit), cell("c", buyers | rules), cell("d", buyers)]
    assert [text for _, text in what_varies(cells, "a")] == [
        'Bidding credit of the "far out" buyers: 0%. Reserve price: $0. '
        "Reletting of sold lots: off. Starting mechanism: district-u.",
        'Bidding credit of the "far out" buyers: 25%.',
        "Reserve price: $5. Reletting of sold lots: on. Starting mechanism: trust.",
        "The same as the baseline.",
    ]


def test_numbers_have_their_units_and_no_exponent():
    assert [amount(each) for each in (1234567.8, 0.00001234, -0.0)] == [
        "1,234,568",
        "0.00001234",
        "0",
    ]
    assert DOLLARS.money(-1500) == "-$1,500"
    assert DOLLARS.text(47_560_046, "money", "+", -5) == "+$47.6 million"
    assert Units("thousand EUR").money(2.5) == "2.5 thousand EUR"
    assert [percent(each) for each in (0.9971, 1, 0.0456)] == ["99.7%", "100%", "4.6%"]
    assert Units.of({"period": "15 min"}).span(960) == "960 rounds (10 days)"
    assert Units.shared([{"currency": "$"}, {"currency": "EUR"}]).currency is None


def test_the_page_of_metrics_is_their_own_declarations():
    page = (Path(__file__).parents[2] / "docs/metrics.md").read_text("utf-8")
    for metric in (*BUILT_IN.values(), *OF_LEARNERS.values()):
        fields = (
            f"`{metric.key}`",
            metric.name,
            metric.unit,
            metric.better or "",
            metric.definition,
        )
        assert f"| {' | '.join(fields)} |" in page


def peak(results):
    return results.rounds["served"].max()


def test_a_study_is_about_its_headline_which_can_change_without_new_runs(tmp_path):
    market = scenario({"buyers.c": {"rate": 4, "value": UNIT}}, rounds=4, currency="EUR")
    study = {
        "scenario": market,
        "replications": 2,
        "warmup": 1,
        "headline": "served_share.buyers.c",
        "variants": {"a": {}, "b": {"buyers.c.credit": 0.5}},
        "metrics": {"peak": {"function": peak, "name": "peak load", "better": "lower"}},
    }
    first = scenarios.sweep(scenarios.load_study(study), tmp_path, workers=1, report=False)
    assert 'the served share of the "c" buyers' in first.conclusion
    assert "welfare" not in first.conclusion
    orders = scenarios.run(scenarios.replay(tmp_path, 2)).orders
    own = orders.query("population == 'c' and round > 1")
    row = first.runs.iloc[1]
    assert row["served_share.buyers.c"] == pytest.approx((own["traded"] > 0).mean())
    surplus = own["value"] @ own["traded"] - own["transfer"].sum()
    assert row["buyer_surplus.buyers.c"] == pytest.approx(surplus)
    assert "seller_surplus.sellers.s" not in first.runs

    journal = (tmp_path / "journal.jsonl").read_bytes()
    changed = scenarios.load_study(study | {"headline": ["peak", "revenue"], "title": "Peaks"})
    scenarios.sweep(changed, tmp_path, workers=1, report=False)
    assert (tmp_path / "journal.jsonl").read_bytes() == journal
    assert re.search("the peak load.* EUR", scenarios.open_sweep(tmp_path).conclusion)


def test_a_misspelled_headline_is_refused_with_a_hint():
    study = {"scenario": scenario(), "headline": ["welfare", "served_share.buyers.bb"]}
    with pytest.raises(InputError, match=r"headline\[1\].*served_share.buyers.b\b"):
        scenarios.load_study(study)


def test_a_headline_that_no_run_measures_is_said_to_be_missing(tmp_path):
    study = {
        "scenario": scenario(rounds=1),
        "replications": 2,
        "headline": ["favored.buyers.b", "breach_share"],
        "grid": {"buyers.b.rate": [3, 4, 5]},
    }
    results = scenarios.sweep(scenarios.load_study(study), tmp_path, workers=1)
    assert "No winner is named" in results.conclusion
    assert sum(note.startswith("No run measured") for note in results.notes) == 2
