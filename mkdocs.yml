# `make docs` builds this. Neither building nor reading it touches the network.
site_name: fem_resacc
site_dir: output/manual
strict: true
use_directory_urls: false
hooks: [scripts/manual_hooks.py]

nav:
  - Home: index.md
  - Quickstart: quickstart.md
  - Recipes:
      - Geometry: recipes-geometry.md
      - Physics: recipes-physics.md
      - Results: recipes-results.md
      - applications.md
  - Model and method:
      - model.md
      - accuracy.md
      - convergence.md
      - performance.md
      - gallery.md
      - corrections.md
  - Reference:
      - api.md
      - geometry.md
      - files.md
      - images.md
      - surfaces.md
      - membranes-and-open-space.md
      - networks.md
      - physics.md
      - states.md
      - presence.md
      - statistics.md
      - pictures.md
      - sweeps.md
      - case-files.md
      - architecture.md
      - changelog.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
extra:
  generator: false
  polyfills: [search/from_disk.js]
extra_css: [manual.css]

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search: { separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)' }
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
