"""Figures. `style` holds what they share; each other module draws one family of them."""
