"""Speed, memory and accuracy, measured. `make bench` runs all; `make bench ONLY=master` one."""
