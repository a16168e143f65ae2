"""Running the examples on a page of the docs, to see that they print what it shows."""

import doctest
import re
import shlex

from tests.support.command import ROOT, unpop_here


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def run_commands(text, folder):
    """Return how many ran. A line of three dots stands for any lines."""
    steps = re.findall(r"```console\n\$ (.*?[^\\])\n(.*?)```", text, re.DOTALL)
    for command, shown in steps:
        program, *arguments = shlex.split(command.replace("\\\n", " "))
        if program == "cat":
            printed = (folder / arguments[0]).read_text()
        else:
            printed = unpop_here(*arguments, cwd=folder).stdout
        pattern = ".*".join(map(re.escape, shown.split("...\n")))
        assert re.fullmatch(pattern, printed, re.DOTALL), printed
    return len(steps)


def run_python(text):
    examples = "\n".join(re.findall(r"^```pycon\n(.*?)```", text, re.MULTILINE | re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, "page", None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.failed == 0
    assert outcome.attempted == text.count(">>> ") > 0
