site_name: seisdask
site_dir: build/site
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - getting-started.md
  - Guides:
      - viewer.md
      - segy.md
      - segy-troubleshooting.md
      - formats.md
      - notebooks.md
      - horizons.md
      - pick-files.md
      - processing.md
      - own-attributes.md
      - storage.md
      - replacing.md
      - clusters.md
      - jobs.md
      - upgrading.md
  - Reference:
      - attributes.md
      - gallery.md
      - api.md
      - store-format.md
      - performance.md
      - bibliography.md
  - Methods:
      - methods/fault-detection.md
      - methods/fault-surfaces.md
      - methods/horizon-tracking.md
      - methods/bodies.md
      - methods/processing.md
      - methods/field-data.md
      - methods/complex-trace.md
      - methods/teager-kaiser.md
      - methods/decompositions.md
      - methods/dip.md
      - methods/discontinuity.md
      - methods/phase-congruency.md
      - methods/curvature.md
      - methods/texture.md
  - Development:
      - architecture.md
      - contributing.md
