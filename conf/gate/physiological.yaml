name: physiological
