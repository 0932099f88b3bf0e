def write_report(results):
    return results.folder / "report.html"
