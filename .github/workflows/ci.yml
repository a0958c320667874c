name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    # Debian's Chromium, which the report's tests drive, is a plain package; Ubuntu's is a snap.
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      # The container's user does not own the checkout, and a test installs from it with git.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
