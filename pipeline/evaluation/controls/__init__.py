"""What can be had without a method, one module a control."""
