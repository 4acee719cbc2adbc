name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    # The runner's own MySQL conflicts with the MariaDB packages that the tests need.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # The tests install other versions of Redis, Valkey, PostgreSQL and MongoDB with it.
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run
