"""Estimating a grammar's weights from data."""
