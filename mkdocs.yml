site_name: hpsots
site_description: Least-cost pipe sizing for water distribution networks, confirmed by EPANET
strict: true
use_directory_urls: false

theme:
  name: material
  font: false # or each page would fetch fonts from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

hooks: [scripts/formulas.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            merge_init_into_class: true
            members: false # docs/api.md names those that are public
            members_order: source

nav:
  - Start: index.md
  - install.md
  - troubleshooting.md
  - changelog.md
  - Tutorials: [tutorials/estate.md, tutorials/town.md, tutorials/village.md, tutorials/district.md, tutorials/algorithm.md]
  - For engineers:
      [workbench.md, design.md, upgrades.md, systems.md, districts.md, plans.md, price-lists.md, problem-file.md, report.md, front.md, confirmation.md, python.md]
  - For researchers:
      [optimisation.md, sweeps.md, comparing.md, benchmarks.md, baselines.md, results.md, swarms.md, reproduction.md, flow-search.md, performance.md, cluster.md, nightly.md]
  - For programmers:
      [interface.md, api.md, extending.md, new-constraint.md, new-cost-term.md, new-asset.md, architecture.md, glossary.md]
