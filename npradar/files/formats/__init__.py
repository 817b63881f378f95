"""A module for each format, whose ``read`` gives ``Contents``. ``identify.py`` lists them."""
