# The checks of .ci/run, without the tests. They use the project's own environment, so they cannot disagree with CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: scripts/run ruff check --fix --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: scripts/run ruff format --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: mypy
        name: mypy
        entry: scripts/run mypy
        language: system
        files: ^(hpsots|jobs)/.*\.py$
        pass_filenames: false
      - id: imports
        name: import rules
        entry: scripts/run lint-imports
        language: system
        files: ^(hpsots/.*\.py|pyproject\.toml)$
        pass_filenames: false
