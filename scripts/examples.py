"""Write each page's Python examples as one program, for mypy: ``examples.py FOLDER PAGE...``."""

import doctest
import re
import shutil
import sys
from pathlib import Path

folder, *pages = map(Path, sys.argv[1:])
shutil.rmtree(folder, ignore_errors=True)
folder.mkdir(parents=True)
for page in pages:
    blocks = re.findall(r"```(python|pycon)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    program = "\n".join(
        block
        if form == "python"
        else "".join(each.source for each in doctest.DocTestParser().get_examples(block))
        for form, block in blocks
    )
    if program:
        (folder / f"page_{page.stem}.py").write_text(program, "utf-8")
