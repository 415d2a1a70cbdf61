"""Sphinx settings for the manual."""

from affychem.version import __version__

project = "affychem"
author = "The affychem developers"
copyright = "2026, the affychem developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "description"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
html_theme = "furo"
templates_path = ["_templates"]
autosummary_ignore_module_all = False
autosummary_imported_members = True
# Our Returns sections are prose and lists of slots, not numpydoc's pairs of name and type.
napoleon_custom_sections = ["Returns"]
