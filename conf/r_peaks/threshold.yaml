name: threshold
threshold: 200.0
scale: 350.0
