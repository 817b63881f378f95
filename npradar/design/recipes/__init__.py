"""The ways to train: the published method, and a tuned one. Each turns a Task into a Plan."""
