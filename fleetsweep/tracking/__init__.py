"""Sweeps as MLflow runs. Only the writer process imports MLflow."""
