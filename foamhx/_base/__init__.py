"""Internal. What every other package needs: errors, array types, progress and safe files."""
