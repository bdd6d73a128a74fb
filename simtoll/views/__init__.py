"""What people look at: the terminal views and the HTML report."""
