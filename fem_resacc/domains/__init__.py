"""What users build: shapes, shells, wedges, networks, membranes and exteriors."""
