"""A trained model: its file, what is known of it, and the form that runs on a device."""
