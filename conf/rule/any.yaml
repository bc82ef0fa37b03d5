name: any
k: 1
n: 1
