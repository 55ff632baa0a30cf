"""Effectiveness: did intense credit change municipalities?"""
