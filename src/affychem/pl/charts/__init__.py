"""What the plots and the reports both show, described without matplotlib."""
