"""The one kind of contract in `.importlinter` that import-linter does not have itself."""

from importlinter import Contract, ContractCheck, fields, output


class SmallPackages(Contract):
    """No package holds more than `max_modules` modules and subpackages."""

    max_modules = fields.IntegerField(minimum=1)

    def check(self, graph, verbose):
        packages = (module for module in graph.modules if not graph.is_module_squashed(module))
        sizes = {package: len(graph.find_children(package)) for package in packages}
        crowded = {package: size for package, size in sizes.items() if size > self.max_modules}
        return ContractCheck(kept=not crowded, metadata=crowded)

    def render_broken_contract(self, check):
        for package, size in check.metadata.items():
            output.print_error(f"{package} has {size} modules. Group them into subpackages.")
