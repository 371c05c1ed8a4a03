"""The rows of the table of formats, by what the files hold."""
