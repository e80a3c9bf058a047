"""A task for child processes, which cannot import a test module."""


def call(_config, function, *arguments):
    return function(*arguments)
