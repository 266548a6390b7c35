site_name: halfstep
site_description: Find the best setting of something that is costly and noisy to measure
# With plain file names, the built site can also be read from a folder, with no web server.
use_directory_urls: false
hooks: [docs/linked_files.py]
exclude_docs: |
  /linked_files.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # or every page would load it from the internet
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Overview: index.md
  - To begin:
      - tutorial/first-study.md
      - guides/coming-from.md
  - Ways to measure:
      - guides/by-hand.md
      - guides/bench.md
      - guides/importing.md
      - guides/instrument-script.md
      - guides/lab-clients.md
      - guides/cluster.md
      - guides/adapters.md
  - Kinds of study:
      - guides/choices.md
      - guides/objectives.md
      - guides/set-value.md
      - guides/plates.md
      - guides/transfer.md
      - guides/tracking.md
      - guides/comparing.md
      - guides/limits.md
      - guides/campaigns.md
  - Looking at a study:
      - guides/dashboard.md
      - guides/notebook.md
  - Running a server:
      - guides/group-server.md
      - guides/operations.md
      - guides/upgrading.md
  - Reference:
      - reference/words.md
      - reference/specification.md
      - reference/cli.md
      - reference/sdk.md
      - reference/in-process.md
      - reference/api.md
      - reference/worksheet.md
      - reference/server.md
      - reference/access.md
      - reference/platforms.md
  - Explanation:
      - explanation/answer.md
      - explanation/self-tuning.md
      - explanation/guided.md
      - explanation/methods.md
      - explanation/paper.md
      - explanation/efficiency.md
      - explanation/performance.md
      - explanation/architecture.md
