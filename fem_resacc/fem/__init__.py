"""The weak forms, elements, spaces and assembly."""
