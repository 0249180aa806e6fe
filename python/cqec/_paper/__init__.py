"""The simulations, figures and claims of Ahn, Doherty and Landahl, quant-ph/0110111. γ is 1."""
