"""The functions that `import flocksat` offers."""
