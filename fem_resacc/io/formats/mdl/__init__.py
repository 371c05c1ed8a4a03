"""The geometry in MCell's model description language, MDL."""
