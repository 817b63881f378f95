"""Saving and loading designs: the format of model.npz, and the folder that holds it."""
