"""What the tests share: a second formulation of the model, random models, and the one way to call the solver."""
