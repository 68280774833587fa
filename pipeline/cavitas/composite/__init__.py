"""Large parts, whose blocks are tuned alone and joined in a circuit before the whole is simulated."""
