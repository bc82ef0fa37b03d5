# WESAD's folder or zip, as downloaded: see docs/cohorts.md
name: wesad
path: null
meditation: true  # false leaves it out, as Schmidt et al. do
