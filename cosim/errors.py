"""The errors that cosim raises on purpose. Their messages are written for the user."""


class CosimError(Exception):
    """A failure that cosim can explain. The command line exits with status 1."""


class InputError(CosimError):
    """A file, option or value that cannot be used. The command line exits with status 2."""


class StorageError(CosimError, OSError):
    """A file could not be written. What was there before is whole."""


class SimulationError(CosimError):
    """A simulator failed, crashed or stopped answering."""


class IdentificationError(CosimError):
    """The data gave no model that is safe to control with."""
