name: tests
on: [push, pull_request]
permissions:
  contents: read
jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 50
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: |
            3.11
            3.13
      - run: sudo --preserve-env env "PATH=$PATH" .ci/run
  laptops:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 50
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --constraint requirements.lock ".[cluster,dashboard,world]" pytest pytest-xdist openpyxl
      - run: mzd compile
      - run: mzd run study=quickstart
      - run: mzd report outputs/quickstart
      - run: mzd verify outputs/quickstart
      - run: mzd solve instance=example model.max_local=300 model.max_lane=500
      - run: python -m pytest -n 2 -m "not slow"
