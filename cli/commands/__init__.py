"""One module a command, holding a function of the module's name.

Import anything heavy inside that function: ``--help`` loads every module here.
Its docstring is its help, and its examples go in `cli.help`.
"""
