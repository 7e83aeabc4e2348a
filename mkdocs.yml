site_name: FlockSAT
site_dir: build/site
strict: true
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
hooks: [scripts/site_hooks.py]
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
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            filters: ["!^_"]
nav:
  - FlockSAT: index.md
  - tutorial.md
  - changelog.md
  - Using it:
      - usage.md
      - input.md
      - python.md
      - reference.md
      - records.md
  - Jobs:
      - clusters.md
      - nodes.md
      - runs.md
      - sampling.md
      - suites.md
      - maxsat.md
      - linear.md
      - constraints.md
      - experiments.md
      - horn.md
  - The search:
      - walkers.md
      - parameters.md
      - rules.md
      - mixes.md
      - flock.md
      - survey.md
      - gpu.md
  - benchmarks.md
  - Extending it:
      - contributing.md
      - architecture.md
      - compiler.md
      - emulator.md
      - glossary.md
