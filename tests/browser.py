"""Runs a script at the end of a page in headless Chromium."""

import html
import os
import re
import shutil
import subprocess

import pytest


def in_browser(path, script, tmp_path):
    """What a script, run at the end of the page in headless Chromium, returns."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    probe = path.with_name("probe.html")  # beside the page, so that relative links still lead somewhere
    probe.write_text(path.read_text() + f"<script>document.body.textContent = (() => {{ {script} }})()</script>")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--window-size=1200,900",
        "--dump-dom",
        probe.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]).strip()
