- id: qasmgen-verify
  name: qasmgen verify
  description: Check OpenQASM programs for coupling, gate set, counts, timing and physics.
  entry: qasmgen verify
  language: python
  files: \.(qasm|manifest\.json)$
  require_serial: true
