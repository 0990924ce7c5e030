"""Reading people's files, and writing results so that nothing is lost."""
