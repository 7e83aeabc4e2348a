"""From the formula as read to the forms that walkers search, and models back again."""
