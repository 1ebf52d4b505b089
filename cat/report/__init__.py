"""The views of a run: the report, the live page, and comparisons. Python shapes the data, and Plotly draws it."""
