"""Sphinx settings for the manual."""

from importlib import metadata

project = "affychem"
author = "The affychem developers"
copyright = "2026, the affychem developers"
release = metadata.version("affychem")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "description"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
napoleon_use_rtype = False
html_theme = "furo"
templates_path = ["_templates"]
autosummary_ignore_module_all = False
