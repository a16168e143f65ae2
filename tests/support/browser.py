"""Headless Chromium, for pages on disk."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

# The shell comes first because it starts several times sooner.
_BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
CHROMIUM = next(filter(None, map(shutil.which, _BROWSERS)), None)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]


def chromium(page, *flags):
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [CHROMIUM, *_FLAGS, profile, *flags, page.as_uri()]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", check=True, timeout=300
    ).stdout


def evaluate(page, function, width=900):
    """What a JavaScript function returns, given the page's document laid out at this width.

    The page forbids scripts, so it is loaded unchanged in a frame, and inspected from outside.
    """
    host = page.with_name("host.html")
    host.write_text(
        f"""<meta charset="utf-8"><pre></pre><script>const inspect = {function}</script>
        <iframe src="{page.name}" width="{width}" onload="document.querySelector('pre')
            .textContent = JSON.stringify(inspect(this.contentDocument))"></iframe>"""
    )
    dom = chromium(host, "--allow-file-access-from-files", "--dump-dom")
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
