"""The types that pass between the engine and plugins. They need NumPy and pydantic only."""
