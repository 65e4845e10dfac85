"""Other renderers, and pbrview, behind one interface. Each draws in a process of its own."""
