"""The intermediate representations: what the stages hand to each other, and what goes into files.

A circuit takes two forms on its way to a file.

- `circuit` holds the form that synthesis produces, which is a list of two-qubit blocks and does not
  depend on the device's gates. Start there. `rotations` has the one-qubit rotations in a block.
- `operations` holds the form that the compiler produces, which is a list of the device's gates.

The other modules describe the files, and are shared by the generator and the verifier.

- `header` is the JSON comment that opens each program, and `header_text` writes and reads it.
  `compatibility` migrates the headers of earlier releases, `stored_spec` reads the spec inside a
  header, and `probes` defines the amplitudes by which a header identifies a fitted circuit.
- `roles` lists the programs that one time point needs, and `names` gives them their file names.
- `manifest` is the list of the programs in a folder, and `dialects` has the variants of OpenQASM.
"""
