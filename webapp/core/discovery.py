"""Lets a low layer gather what the apps above it offer, as Django's admin does."""

from importlib import import_module
from types import ModuleType

from django.apps import apps
from django.utils.module_loading import module_has_submodule


def app_modules(name: str) -> list[ModuleType]:
    """The module of that name, of each app that has one."""
    having = [app for app in apps.get_app_configs() if module_has_submodule(app.module, name)]
    return [import_module(f"{app.name}.{name}") for app in having]
