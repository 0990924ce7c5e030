# The manual as a site: `mkdocs serve` shows it, and `mkdocs build` writes it to site/.
site_name: dispatch-gym
site_description: Gymnasium environments, baselines and learners for emergency dispatching
strict: true
use_directory_urls: false
hooks: [docs/site_hooks.py]
exclude_docs: |
  /*.py
  __pycache__/
not_in_nav: /source/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md]

theme:
  name: material
  font: false  # so that a page asks no other host for anything
  icon:
    logo: material/ambulance
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - navigation.top
    - search.highlight
extra_css: [site.css]
plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"/`]+|\.(?!\d)'

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-episode.md
      - tutorials/beat-the-baselines.md
      - tutorials/your-own-city.md
  - Environments:
      - What they share: environments/common.md
      - Ambulances on a grid: environments/ambulance-grid.md
      - Preparedness: environments/ambulance-preparedness.md
      - Assignment: environments/ambulance-assignment.md
      - A city: environments/ambulance-city.md
      - Rescue units: environments/rescue.md
      - Mass casualties: environments/mass-casualty.md
  - Guides:
      - For researchers:
          - guides/compare-policies.md
          - guides/add-a-rule.md
          - guides/train-an-agent.md
          - guides/use-other-libraries.md
          - guides/run-the-benchmark.md
          - guides/run-a-sweep.md
      - For ambulance services:
          - guides/use-the-planner-page.md
          - guides/build-a-city.md
          - guides/ask-what-if.md
          - guides/optimise-a-deployment.md
          - guides/read-the-report.md
          - guides/model-how-your-service-works.md
          - guides/measure-against-a-standard.md
          - guides/redeploy-with-move-up.md
          - guides/compare-city-plans.md
      - For disasters:
          - guides/plan-a-rescue.md
          - guides/simulate-mass-casualties.md
  - Results:
      - benchmark-scores.md
      - learning-results.md
      - stock-algorithms.md
      - what-if-accuracy.md
      - optimiser.md
      - san-francisco.md
      - benchmarks.md
      - The papers:
          - papers/lee2011-preparedness.md
          - papers/lee2012-centrality.md
          - papers/wex2011-rescue.md
          - papers/wilson2013-health.md
          - papers/wilson2014-routing.md
  - Reference:
      - reference/api.md
      - reference/commands.md
      - reference/baselines.md
      - reference/benchmark.md
      - reference/recipes.md
      - reference/tables.md
      - reference/city-files.md
      - reference/road-files.md
      - reference/rescue-files.md
      - glossary.md
  - Background:
      - background/life-of-a-call.md
      - background/how-agents-learn.md
      - background/for-learning.md
      - background/city-model.md
      - background/rescue-solvers.md
      - background/casualty-model.md
  - Project:
      - changelog.md
      - contributing.md
      - architecture.md
