site_name: simtoll
use_directory_urls: false # so that the site opens from a disk
exclude_docs: "*.py"
hooks: [docs/mathml.py]

theme:
  name: material
  font: false # nothing is loaded from the web
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - README.md
  - Tutorials:
      - tutorial/first-run.md
      - tutorial/should-we-toll.md
  - How-to:
      - how-to/own-network.md
      - how-to/calibrate.md
      - how-to/charging-schemes.md
      - how-to/peak-spreading.md
      - how-to/automated-cars.md
      - how-to/stability.md
      - how-to/studies.md
      - how-to/policies.md
      - how-to/learning-agent.md
  - Background:
      - background/other-tools.md
      - background/equilibrium.md
      - background/welfare.md
      - background/model.md
      - background/glossary.md
      - background/methods.md
      - background/validation.md
      - background/performance.md
      - background/architecture.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/scenario.md
      - reference/policies.md
      - reference/inputs.md
      - reference/gmns.md
      - reference/matsim.md
      - reference/openstreetmap.md
      - reference/tables.md
      - reference/stability.md
      - reference/report.md
      - reference/run-folder.md
      - reference/upgrading.md
