"""Figures by place and date, and what is done to them after reading."""
