"""Text -> Qiskit circuit -> checks -> report. Nothing here imports the synthesis or the emitter."""
