name: consecutive
n: 5
