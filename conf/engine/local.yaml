name: local
jobs: null
