"""Runs as plain values, and writing them to MLflow. No other package imports it."""
