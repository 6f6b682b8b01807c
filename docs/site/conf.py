"""Sphinx's settings for the manual. The source folder is the repository itself, so links work as they do on GitHub."""

import sys
from pathlib import Path

from eeg_artifacts import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "eeg-artifacts"
author = "The eeg-artifacts developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual_pages", "notebook_pages"]
root_doc = "README"
source_suffix = {".md": "markdown", ".ipynb": "markdown", ".rst": "restructuredtext"}
include_patterns = ["README.md", "docs/*.md", "docs/site/api/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "runs"]
smartquotes_action = "D"  # Dashes alone. A quoted value stays as one would type it.

myst_heading_anchors = 4
myst_enable_extensions = ["alert", "strikethrough"]

default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, in words.
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

templates_path = ["templates"]
html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_js_files = ["manual.js"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_sidebars = {"**": ["all-pages"]}
html_context = {"default_mode": "auto"}
html_theme_options = {
    "navbar_center": [],
    "navbar_align": "left",
    "article_header_start": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
    "footer_start": ["not-a-medical-device"],
    "footer_end": ["sphinx-version"],
}
