"""The checks behind `epiblend validate`, beyond those that every read of a hub makes."""
