"""Internal. What each command does: it computes, fills a run folder and returns a summary."""
