"""`verify` and `inspect`. Nothing here imports the synthesis or the compiler."""
