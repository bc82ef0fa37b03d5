"""Runs as plain values, and writing them to MLflow. No other package of ours imports MLflow."""
