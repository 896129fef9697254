"""All that the stores of earlier releases need stands here, and nowhere else."""
