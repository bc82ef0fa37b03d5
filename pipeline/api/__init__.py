"""The public functions, which `pipeline` itself offers."""
