"""The genetic algorithms of Barbosa and Lemonge (2003)."""
