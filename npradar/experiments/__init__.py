"""What the scripts in reproduce/ share. It is internal; their flags are public."""

__all__: list[str] = []
