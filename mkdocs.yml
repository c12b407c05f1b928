site_name: prepcirq
site_description: A state-preparation compiler for Google's grid devices, built on Cirq
use_directory_urls: false
exclude_docs: hooks/
extra_css: [style.css]
hooks: [docs/hooks/notebooks.py, docs/hooks/reference.py]

theme:
  name: material
  font: false  # Web fonts would need a connection.
  features: [content.code.copy, navigation.footer, navigation.tabs, toc.integrate]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-state.md
      - tutorials/ground-state.md
      - tutorials/hartree-fock.md
      - tutorials/five-papers.md
  - How to:
      - how-to/prepare.md
      - how-to/targets.md
      - how-to/compile.md
      - how-to/simulate.md
      - how-to/run.md
      - how-to/engine.md
      - how-to/devices.md
      - how-to/studies.md
      - how-to/reports.md
  - Explanations:
      - explanations/choosing.md
      - methods.md
      - explanations/simulation.md
      - architecture.md
      - contributing.md
  - Reference:  # docs/hooks/reference.py adds the generated pages.
      - api.md
      - cli.md
      - reference/targets.md
      - reference/circuit-files.md
      - reference/device-files.md
      - reference/glossary.md
  - Benchmarks:
      - Overview: benchmarks/index.md
      - benchmarks/peers.md
      - benchmarks/chip-scale.md
      - benchmarks/fermions.md
      - benchmarks/codes.md
      - benchmarks/speed.md
      - benchmarks/methods.md
      - benchmarks/compiler.md
      - benchmarks/simulation.md
      - benchmarks/fidelity-from-samples.md
      - benchmarks/practices.md
      - benchmarks/studies.md
      - benchmarks/papers.md
      - benchmarks/targets.md
