"""No file imports another in a circle, even from within a function."""

from graphlib import TopologicalSorter

import grimp


def test_files_import_one_way():
    graph = grimp.build_graph("jaxrel", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "jaxrel.batch._batch" in imports["jaxrel.cli"]  # which it imports in a function
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)
