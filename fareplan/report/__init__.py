"""What people read: the run's folder, the HTML report and the summaries."""
