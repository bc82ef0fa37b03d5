name: monotone
