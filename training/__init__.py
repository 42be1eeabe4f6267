"""Makes the weights that the ear ships with. Nothing here is needed to run tunerd."""
