"""Methods that fill a hole patch by patch, from similar patches of this or earlier pictures."""
