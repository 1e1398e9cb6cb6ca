"""A search of random books for the lies that pay and the losses that occur under a rule."""
