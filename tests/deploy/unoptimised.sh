# Runs the compiler that it is given. Only a last flag overrides those of setup.py.
exec "$@" -O0 -g0
