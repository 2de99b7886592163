"""The flow search: linear programs over flows, hops between trees, and a discrete polish."""
