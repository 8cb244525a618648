site_name: fastenh
site_description: Fast image contrast enhancement for Python
use_directory_urls: false  # so that the site opens from a folder too
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: scripts/
hooks:
  - docs/scripts/site_hooks.py

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true  # a solver's docstring gets its parameters on import
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }  # tests/test_docstrings.py checks them
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - choosing.md
      - switching.md
      - command-line.md
      - api.md
      - many-images.md
      - volumes.md
      - studies.md
      - papers.md
      - embedding.md
      - examples.md
      - upgrading.md
  - Methods:
      - methods/ace.md
      - methods/alpha-rooting.md
      - methods/auto.md
      - methods/clahe.md
      - methods/color-balance.md
      - methods/equalize.md
      - methods/equalize-2d.md
      - methods/exact-histogram.md
      - methods/gradient-fidelity.md
      - methods/joint-color.md
      - methods/l1-poisson.md
      - methods/local-contrast.md
      - methods/low-light.md
      - methods/mlhe.md
      - methods/multi-contrast.md
      - methods/perceptual.md
      - methods/relight.md
      - methods/retinex.md
      - methods/screened-poisson.md
      - methods/weber-contrast.md
      - methods/wls-detail.md
  - Reference:
      - reference.md
      - files.md
      - performance.md
      - reproduction.md
      - bibliography.md
      - architecture.md
