"""The fault run: steady work for the service while its processes are killed and its database is crashed."""
