"""Work that takes many steps on a bench. `Bench` has a method for each."""
