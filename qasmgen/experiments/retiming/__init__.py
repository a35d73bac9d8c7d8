"""`retime`, which schedules the gates of existing programs again for a new calibration.

Start at `retime.py`. `steps.py` recovers a program's gates from its text, `devices.py` fits the new
device to the program, and `folder.py` writes the results with their manifests.
"""
