site_name: Chemical espionage
exclude_docs: "*.py"
use_directory_urls: false # so that the site also opens from a disk
theme:
  name: material
  font: false # no fetching from elsewhere
  palette: { primary: green }
  features: [content.code.copy, navigation.sections, navigation.footer]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            show_root_full_path: true
            show_labels: false
            heading_level: 3
            members: false # the pages say which are public
            separate_signature: true
            extensions: [docs/live_docstrings.py]
            docstring_section_style: list
            # The shared options are in no signature in the source.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
nav:
  - Home: index.md
  - install.md
  - Tutorials:
      - Your own equations and counts: tutorial.md
      - Releasing wasps: releases.md
      - python.md
      - own-agents.md
  - How to:
      - Watch hitchhikes: watching.md
      - Compare equations with individuals: verdict.md
      - Read a count file: data.md
      - Give the field a year: weather.md
      - Fit equations to counts: fit.md
      - Find equilibria: analyse.md
      - Sweep, screen, ladder and evolve: experiments.md
      - Rank the submissions: rank.md
      - Audit the claims: audit.md
      - Design an experiment: trial.md
      - Copy a script: scripts.md
  - Findings:
      - answers.md
      - The cross-check: cross-check.md
      - The claims: findings.md
      - calibration.md
  - Reference:
      - glossary.md
      - The submissions: models.md
      - field.md
      - model-file.md
      - results.md
      - reference.md
      - solver.md
      - engines.md
      - speed.md
      - limits.md
      - architecture.md
