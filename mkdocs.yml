site_name: Spectrum Arena
site_dir: build/site
strict: true
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
hooks: [docs/mkdocs_hooks.py]
exclude_docs: "*.py"
not_in_nav: files/
validation: {anchors: warn}
markdown_extensions:
  - attr_list
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            separate_signature: true
            show_if_no_docstring: true
            show_signature_annotations: true
            show_source: false
nav:
  - Home: index.md
  - Use:
      - environments.md
      - training.md
      - objectives.md
      - auctions.md
      - benchmark.md
      - own-data.md
      - torchrl.md
      - libraries.md
  - Models: [hotspot.md, providers.md, economy.md, market.md, dpass.md, mesh.md]
  - Findings: [results.md, claims.md, speed.md]
  - Project: [architecture.md, contributing.md]
