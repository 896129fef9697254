"""Hours as a simulator wants them: on the local clock, with the weather beside them."""
