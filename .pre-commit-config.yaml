# The checks of .ci/run, without the tests. They use the project's own environment, so they cannot disagree with CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: python scripts/run ruff check --fix --force-exclude
        language: python
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: python scripts/run ruff format --force-exclude
        language: python
        types: [python]
        require_serial: true
      - id: mypy
        name: mypy
        entry: python scripts/run mypy
        language: python
        files: ^(hpsots|jobs)/.*\.py$
        pass_filenames: false
      - id: imports
        name: import rules
        entry: python scripts/run lint-imports
        language: python
        files: ^(hpsots/.*\.py|pyproject\.toml)$
        pass_filenames: false
