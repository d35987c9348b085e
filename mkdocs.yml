site_name: ulamquest
strict: true
use_directory_urls: false
exclude_docs: site_hooks.py
hooks: [docs/site_hooks.py]
not_in_nav: examples/*
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme: {name: readthedocs, highlightjs: false}
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: [to_frame, to_dict, from_dict, orbit]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}
nav:
  - Home: index.md
  - Learn: [tutorial.md, examples.md, explorer.md]
  - Use: [interface.md, transport.md, currents.md, steering.md, own-maps.md, own-data.md, cells.md, client.md, reference.md]
  - Understand: [method.md, paper.md, performance.md]
  - Run and change: [deployment.md, storage.md, architecture.md, CHANGELOG.md]
