name: wesad
path: null
meditation: true
