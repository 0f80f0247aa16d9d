"""The methods that find T for one process. `methods` lists them, and what each can model."""
