"""Roads, demand, prices and plans: frozen arrays and pure functions, with no I/O."""
