name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # Debian's Chromium is a plain package; Ubuntu's is a snap.
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
