"""Recognises a planner's sheets and headers by their usual names and their content, and writes a mapping."""
