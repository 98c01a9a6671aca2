"""Step 3: reads what each row says, such as its ends, its date and its number of loads."""
