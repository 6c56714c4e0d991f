site_name: fleetsweep
site_description: Size a mixed electric and diesel bus fleet from a GTFS timetable
use_directory_urls: false  # So that a picture's relative path is the same as in the repository.
exclude_docs: tools/
extra_css: [site.css]
hooks: [docs/tools/hooks.py]

theme:
  name: material
  font: false  # Otherwise each reader's browser would fetch it from a third party.
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature_annotations: true
            separate_signature: true
            members_order: source
            heading_level: 3

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to:
      - own-agency.md
      - planning.md
      - energy.md
      - stress.md
      - types.md
      - charging.md
      - depot.md
      - tariffs.md
      - transition.md
      - roster.md
      - blocks.md
      - keep-blocks.md
      - deadheads.md
      - report.md
      - mlflow.md
      - python.md
      - cluster.md
      - deploy.md
  - Concepts:
      - model.md
      - formulation.md
      - bounds.md
      - search.md
      - transition-model.md
      - benchmarks.md
      - study.md
      - architecture.md
  - Reference:
      - interface.md
      - api.md
      - configuration.md
      - results.md
      - feeds.md
      - glossary.md
      - upgrading.md
