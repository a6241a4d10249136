"""Results for people: summaries in text, an interactive page, and figures for print."""
