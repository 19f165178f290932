"""The acyclic low out-degree orientation."""
