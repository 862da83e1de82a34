from rating.usage.admin import files, layouts, tables

__all__ = ["files", "layouts", "tables"]
