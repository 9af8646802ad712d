site_name: ponemu
site_description: An emulator of ITU-T passive optical networks
site_dir: build/site
use_directory_urls: false
strict: true

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

hooks: [docs/hooks.py]
exclude_docs: |
  /hooks.py
  __pycache__/

markdown_extensions:
  - sane_lists
  - toc: {permalink: true}
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format ""}

# With `strict`, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial:
      - tutorial/primer.md
      - tutorial/getting-started.md
      - tutorial/lab.md
      - tutorial/exercises.md
  - How-to guides:
      - how-to/install.md
      - how-to/management.md
      - how-to/voltha.md
      - how-to/bbsim.md
      - how-to/netconf.md
      - how-to/isp-software.md
      - how-to/real-hosts.md
      - how-to/decode.md
      - how-to/wireshark.md
      - how-to/budget.md
      - how-to/fuzzing.md
      - how-to/fuzzing-your-software.md
      - how-to/fleet.md
      - how-to/teach.md
  - Reference:
      - reference/configuration.md
      - reference/service-plans.md
      - reference/scenarios.md
      - reference/onu-profiles.md
      - reference/exercises.md
      - reference/commands.md
      - reference/files.md
      - reference/python.md
      - reference/api.md
      - reference/netconf.md
      - reference/olt-command-line.md
      - reference/snmp.md
      - reference/ploam.md
      - reference/link.md
      - reference/limits.md
      - reference/performance.md
  - Design:
      - design/architecture.md
      - design/fidelity.md
      - design/activation.md
      - design/ng-pon2.md
      - design/ptp-wdm.md
      - design/power-saving.md
      - design/type-b.md
      - design/authentication.md
      - design/optics.md
      - design/omci.md
      - design/traffic.md
  - glossary.md
