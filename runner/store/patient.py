from .wrappers import PatientStore  # noqa: F401  moved
