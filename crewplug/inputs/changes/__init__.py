"""Private: the table `changes`, from the rows that people report to the schedule that they leave."""
