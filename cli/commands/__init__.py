"""One module a command, holding a function of the module's name.

Import anything heavy inside that function: ``--help`` loads every module here.
"""
