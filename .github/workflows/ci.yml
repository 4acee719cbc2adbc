name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    name: ${{ matrix.job }}
    strategy:
      fail-fast: false
      matrix:
        job: [checks, tests, faults, package, orms, newest-orms]
    runs-on: ubuntu-24.04
    # The runner's own MySQL conflicts with the MariaDB packages that the tests need.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      # These jobs use micromamba to install MongoDB, Valkey and other versions of Redis.
      - uses: mamba-org/setup-micromamba@v2
        if: contains(fromJSON('["faults", "orms", "newest-orms"]'), matrix.job)
      - run: bash .ci/run ${{ matrix.job }}
