"""Settings of the manual's site. CONTRIBUTING.md has the command that builds it."""

import mcssa_framework

project = "mcssa-framework"
author = "The mcssa-framework developers"
copyright = author
release = mcssa_framework.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "gallery"]
default_role = "literal"

myst_enable_extensions = ["deflist"]
myst_heading_anchors = 3

templates_path = ["_templates"]
add_module_names = False
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "gallery",
    "gallery_dirs": "studies",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
    "show_signature": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
html_sidebars = {"getting-started": [], "glossary": [], "architecture": []}
# Without the second sidebar, the summaries and the wide tables fit.
html_theme_options = {
    "secondary_sidebar_items": [],
    "header_links_before_dropdown": 6,
    "show_toc_level": 1,
}
