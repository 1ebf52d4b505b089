"""Turns files, workbooks and data frames into grids of cells. Nothing here knows what a cell means."""
