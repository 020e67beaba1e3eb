# The manual as a site: `make docs`. It loads no font or script from another host.
site_name: gridsolar
site_description: Maps of diffuse solar radiation for whole countries
strict: true
use_directory_urls: false # so that the pages also open straight from the disk
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /repository/
hooks: [scripts/manual_site.py]

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: deep orange}
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: ["scripts/manual_site.py:MarkdownDocstrings"]
            docstring_style: null
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            line_length: 80

nav:
  - Home: index.md
  - How to:
      - getting-started.md
      - how-to/first-map.md
      - how-to/from-stations.md
      - how-to/no-data.md
      - how-to/atlas.md
      - how-to/aerosol.md
      - how-to/validate.md
      - how-to/hours.md
      - how-to/pvlib.md
      - how-to/tilt.md
      - how-to/terrain.md
      - how-to/change.md
      - how-to/cluster.md
  - Reference:
      - data-sources.md
      - inputs.md
      - time.md
      - remote.md
      - regions.md
      - atmosphere.md
      - stations.md
      - estimates-at-stations.md
      - output.md
      - atlas.md
      - change.md
      - clusters.md
      - commands.md
      - api.md
      - functions.md
      - upgrading.md
  - Methods and accuracy:
      - models.md
      - accuracy.md
      - calibration.md
      - interpolation.md
      - hourly.md
      - tilt.md
      - terrain.md
      - performance.md
  - Development:
      - architecture.md
      - extending.md
