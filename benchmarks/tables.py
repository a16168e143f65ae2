"""Markdown, printed a row at a time so that a long run can be watched."""


def heading(text):
    print(f"\n### {text}\n", flush=True)


def header(*columns):
    """Start a table whose first column is text, and whose others are figures."""
    row(*columns)
    row("---", *["--:"] * (len(columns) - 1))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def targets(*rows):
    """A table of (what, the figure measured, the target, whether it was met)."""
    print()
    header("what", "measured", "target", "met")
    for *cells, met in rows:
        row(*cells, "yes" if met else "**no**")


def at_most(what, ratio, target):
    """A row for :func:`targets`."""
    return what, times(ratio), f"at most {target}x", ratio <= target


def figure(value):
    """Three significant digits, and never an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def seconds(value):
    return f"{figure(value)} s" if value >= 1 else f"{figure(value * 1000)} ms"


def times(ratio):
    return f"{figure(ratio)}x"


def duration(run):
    if run.seconds is None:
        return "too large"
    return seconds(run.seconds) if run.answer is not None else f"over {run.seconds:g} s"


def speedup(ours, theirs):
    """How many times faster we were, marked as a bound if either side ran out of time."""
    if theirs.seconds is None or ours.answer is theirs.answer is None:
        return ""
    bound = "under " if ours.answer is None else "over " if theirs.answer is None else ""
    return bound + times(theirs.seconds / ours.seconds)
