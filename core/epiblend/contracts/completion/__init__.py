"""Completion: given what has been reported, what will each value settle at, and how surely?"""
