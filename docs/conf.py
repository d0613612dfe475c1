"""Configures Sphinx for `scripts/manual`. The source is the whole checkout, so that links work as they do in git."""

project = html_title = "clearing"
extensions = ["myst_parser"]
include_patterns = ["README.md", "docs/**.md"]
exclude_patterns = [".*", "clearing-demo", "site", "tests"]
root_doc = "docs/contents"
myst_heading_anchors = 3
highlight_language = "none"
html_theme = "furo"
html_show_copyright = html_show_sphinx = html_copy_source = html_use_index = False
