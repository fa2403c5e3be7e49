"""Internal. The report: one HTML page that works offline."""

from foamhx.report.page import render_report

__all__ = ["render_report"]
