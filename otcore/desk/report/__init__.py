"""A proposal written up for an investment committee, as one HTML file and as a workbook."""

from otcore.desk.report._contents import Report, report

__all__ = ["Report", "report"]
