"""The README and the tutorials show what their commands print. `make tutorials` renews them."""

import re

import pytest

from manual import PAGES, other_plugins
from manual.reader import PICTURE, Reader

NUMBER = re.compile(r"(?<![\w.,-])[-+]?\d[\d,]*(?:\.(\d+))?(?![\w-])")
# Which example Hypothesis finds depends on its version.
FOUND_EXAMPLE = re.compile(r"(What happened|Smallest example):.*")
# Trained models differ a little between processors and between releases of their libraries.
SHARE, LAST_DIGITS = 0.05, 2


def words_and_numbers(output):
    """The lines in order of their words, since near ties in a ranking may swap."""
    lines = FOUND_EXAMPLE.sub(r"\1", output).splitlines()
    split = [(NUMBER.sub("#", line).split(), list(NUMBER.finditer(line))) for line in lines]
    return sorted(split, key=lambda line: line[0])


def is_close(shown, printed):
    old, new = (float(number[0].replace(",", "")) for number in (shown, printed))
    last_digit = 10 ** -len(shown[1] or "")
    return abs(new - old) <= SHARE * abs(old) + LAST_DIGITS * last_digit


def agree(shown, printed):
    old, new = words_and_numbers(shown), words_and_numbers(printed)
    return [words for words, _ in old] == [words for words, _ in new] and all(
        all(map(is_close, these, those)) for (_, these), (_, those) in zip(old, new, strict=True)
    )


def row(steps, command, name):
    """The numbers in a row of the table that a command printed."""
    [printed] = [step.printed for step in steps if command in step.commands]
    [line] = [line for line in printed.splitlines() if line.startswith(f"{name} ")]
    return [float(number[0].replace(",", "")) for number in NUMBER.finditer(line)]


def analyst_is_told_the_truth(steps):
    *_, week_before, newest = row(steps, "epiblend inspect", "Capital")
    *_, completed_before, _, _, completed, _, _ = row(steps, "epiblend nowcast", "Capital")
    assert newest < week_before
    assert completed > completed_before
    _, _, _, _, upper, *_, coverage, _ = row(steps, "epiblend backtest", "epiblend-ensemble")
    assert upper < 1
    assert coverage > 0.9


@pytest.mark.skipif(bool(other_plugins()), reason="a plugin of your own would change the output")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_shows_what_its_commands_print(page, tmp_path):
    text, reader = page.read_text("utf-8"), Reader(tmp_path)
    steps = reader.follow(text)
    assert steps
    for step in steps:
        assert agree(step.shown, step.printed), f"{step.commands}now prints:\n{step.printed}"
    for picture in PICTURE.finditer(text):
        assert (reader.folder / picture["page"]).exists()
    if page.stem == "analyst":  # its words rest on the default models, which may change
        analyst_is_told_the_truth(steps)


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("b  0.51 2025-01-04\na 1,010 (3)", True),
        ("a 1,200 (3)\nb 0.50 2025-01-04", False),
        ("a 995 (3)\nb 0.60 2025-01-04", False),
        ("a 995 (3)\nb 0.50 2025-01-11", False),
        ("a 995 (3)\nc 0.50 2025-01-04", False),
        ("a 995 (3)", False),
    ],
)
def test_only_small_differences_in_numbers_pass(printed, is_same):
    assert agree("a 995 (3)\nb 0.50 2025-01-04", printed) is is_same
