"""Benchmarks of hpsots itself. Run them from a checkout: python -m jobs.speed"""
