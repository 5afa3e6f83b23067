"""Methods that estimate the lost motion vectors and predict from one reference picture."""
