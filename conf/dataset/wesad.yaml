name: wesad
