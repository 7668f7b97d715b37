"""What turns a generated module's formulas into machine code, and runs it. It needs only numpy and numba.

The studies import this package. `tolgen build` copies the files that a module uses to the end of that module, so they
all share one namespace: no two may define the same name, and each imports from the others by name.
"""
