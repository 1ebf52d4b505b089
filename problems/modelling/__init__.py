"""The sparse model, its algebra, labels and slices, and the door to HiGHS."""
