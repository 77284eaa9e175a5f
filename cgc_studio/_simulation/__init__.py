"""Running a recovered model on new inputs."""
