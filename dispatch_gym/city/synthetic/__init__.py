"""A made-up town, which is the default city and a template for real ones."""
