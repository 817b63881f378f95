"""One module for each file format. They find arrays, and leave their meaning to others."""
