"""Messages name flags on the command line, and arguments in Python."""

import ast
import random
import shlex

import pytest

import unpop
from unpop.errors import quote
from unpop.flags import flag, for_caller, on_command_line
from unpop_cli.main import build_parser, main


@pytest.mark.parametrize(
    ("written", "reworded"),
    [
        ("give --header-row 3, or --header-row 0.", "give header_row=3, or header_row=0."),
        ("the market's rule (--unlisted last)", "the market's rule (unlisted='last')"),
        ("as --numbers says", "as numbers=... says"),
        ("or --right FILE if so", "or right=... if so"),
        ("as in --matching FILE.xlsx#SHEET", "as in matching='FILE.xlsx#SHEET'"),
        ("--kind houses --count-from 1", "kind='houses', count_from=1"),
        ('--choice-column "A" --choice-column "B c"', "choice_columns=['A', 'B c']"),
        ('--where "Year=2" --where "Term=1"', "where={'Year': '2', 'Term': '1'}"),
        ("a -- b, c--d and --", "a -- b, c--d and --"),
    ],
)
def test_flags_become_arguments(written, reworded):
    assert for_caller(written) == reworded
    with on_command_line():
        assert for_caller(written) == written


def awkward_texts():
    rng = random.Random(0)
    pieces = ["--kind houses", " --right ", "'", '"', "\\", " ", "x" * 30, "$", "...", "é", "("]
    return ["".join(rng.choices(pieces, k=rng.randint(1, 9))) for _ in range(2000)]


def test_quoted_text_is_never_reworded():
    for text in awkward_texts():
        shown = f"{quote(text)} isn't the voters' ({quote(text)}): give "
        assert for_caller(shown + "--kind houses") == shown + "kind='houses'"


def test_a_value_reaches_the_shell_and_python_unchanged():
    for text in awkward_texts():
        written = flag("name-column", text)
        assert shlex.split(written) == ["--name-column", text]
        reworded = for_caller(written)
        assert ast.literal_eval(reworded.removeprefix("name_column=")) == text
        assert for_caller(reworded) == reworded


def test_every_worded_value_of_a_reading_flag_is_known():
    (commands,) = build_parser(["convert"])._subparsers._group_actions
    for action in commands.choices["convert"]._actions:
        for value in action.choices or ():
            assert for_caller(f"{action.option_strings[0]} {value}") == f"{action.dest}={value!r}"


def test_one_refusal_suits_both_callers(tmp_path, capsys):
    path = tmp_path / "my --kind houses.csv"
    path.write_text("name,1st choice\nann,north\n")
    with pytest.raises(unpop.InputError) as caught:
        unpop.read(path)
    assert "give kind='houses'" in caught.value.violations[0].description
    assert main(["convert", str(path)]) == 2
    assert "give --kind houses" in capsys.readouterr().err
