name: majority
duration_s: 30.0
