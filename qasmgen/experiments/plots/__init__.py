"""Matplotlib figures of results.

- `curves.py` is `qasmgen.plot`, which draws points. It lays out the figure, and uses `panel.py` for
  the markers and `heat_map.py` for long scans, `exact.py` for the smooth exact curves, and
  `labels.py` for the names of the curves.
- `spectra.py` draws the results of the commands `spectrum` and `paper`.
- `timelines.py` draws a program's schedule, for `inspect --timeline`.
- `style.py` has the colours and the helpers that they all share.
"""
