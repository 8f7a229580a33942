"""A manager's data, strategy, holdings and studies, kept in a folder from one week to the next."""

from otcore.desk.workspace._data import DataSet, Recipe
from otcore.desk.workspace._folder import Folder
from otcore.desk.workspace._shelf import Shelf
from otcore.desk.workspace._workspace import Changes, Workspace
from otcore.desk.workspace._zip import pack, unpack

__all__ = ["Changes", "DataSet", "Folder", "Recipe", "Shelf", "Workspace", "pack", "unpack"]
