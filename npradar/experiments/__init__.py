"""The machinery behind the scripts in reproduce/. It is internal; their flags are public."""

__all__: list[str] = []
