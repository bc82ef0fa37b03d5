"""Result tables → what people read: tables, figures, the HTML page and the MLflow runs."""
