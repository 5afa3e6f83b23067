"""The generated scene, and both receivers side by side."""
