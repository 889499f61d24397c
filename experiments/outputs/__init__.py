"""What every question's results share: the folder, the page frame and the plot style."""
