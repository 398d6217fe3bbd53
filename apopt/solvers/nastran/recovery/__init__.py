"""Peak stresses, from the forces, stresses and displacements that any Nastran prints."""
