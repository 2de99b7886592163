"""Size the branches of a network exactly. docs/systems.md gives the method, and solve.py is the way in.

A *branch* hangs from the rest of the network by one node, its *root*, so the demands alone decide its flows. That rest
is the *core*: the sources, the loops, and the mains between sources. A gravity scheme's core is only its source.
"""
