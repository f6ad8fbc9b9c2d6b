# The checks of .ci/run that need no make, on the three systems. This workflow has not run yet.
name: checks
on: [push, pull_request]
permissions:
  contents: read
jobs:
  checks:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[test,lint]"
      - run: ruff check . && ruff format --check . && lint-imports
      - run: mypy --platform linux
      - run: mkdocs build --strict
      - run: seisdask compile && seisdask demo
      - run: python -m pytest -n auto --dist loadfile
