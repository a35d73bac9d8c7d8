"""Circuits for a Floquet or pulse sequence, which a spec gives as `model.sequence`.

A sequence repeats a period, and a period consists of stages. `stages.py` synthesises each stage
once, by any method. `loop.py` joins the stages into periods, and the periods into a loop. Start at
`family.py`, which offers the resulting circuits to the search.
"""
