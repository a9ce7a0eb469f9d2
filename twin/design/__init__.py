"""What the ship file implies: estimated particulars, a hybrid plant, and tank-test results."""
