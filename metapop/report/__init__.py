"""What people read: the console, the summary, pages and figures."""
