name: majority
