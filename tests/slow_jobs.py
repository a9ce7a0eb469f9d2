"""A solver's job in which one ship's route search lasts for as long as a test wants."""

from stream.core.solving import solve_or_fall_back


def solve(request, folder, failure):
    """`folder` stands where the bathymetry would. The search ends once it has a file `go`."""
    if request.ship.id == "slow" and not failure and not (folder / "found").exists():
        with (folder / "searches").open("a") as searches:
            searches.write("x")
        while not (folder / "go").exists():
            pass
        result = solve_or_fall_back(request)
        (folder / "found").write_text(repr(result.plan))
        return result
    if request.ship.id == "slow" and not failure:
        (folder / "resumed").write_text(repr(request.previous))
    return solve_or_fall_back(request, failure)
