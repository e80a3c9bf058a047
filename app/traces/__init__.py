"""Stored draws: keeping them, summarising them, and handing them out in the formats that people use."""
