"""Loss models: gamma mixtures and gamma convolutions, and what can be read off them."""
